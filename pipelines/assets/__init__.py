"""A module per Dagster group, in which each table is a function under `@table_asset`.

Nothing lists them: `orchestration/graph.py` finds them. A module's `STAGE` is what the progress bar says meanwhile.
"""
