from metrics_core.health.kind import Kind

COMPANY_KINDS: dict[str, Kind] = {}
