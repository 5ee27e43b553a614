from metrics_core.health.kind import Kind

BROKER_KINDS: dict[str, Kind] = {}
