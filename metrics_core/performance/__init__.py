"""Risk, benchmarks, calendar returns and where a change in value came from."""
