"""What makes the functions in `pipelines.assets` run under Dagster: the decorator, resources, job and executors."""
