"""The steps as Dagster assets, with their resources, checks, job and schedule."""
