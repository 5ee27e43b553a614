# Read by a bare `dagster dev` in this folder. `holdbook ui` keeps its own instance in the workspace.
telemetry:
  enabled: false
