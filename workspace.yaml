# Dagster's view of the code. The data it works on is the folder in HOLDBOOK_WORKSPACE, else the current one.
load_from:
  - python_module:
      module_name: pipelines.definitions
      location_name: holdbook
