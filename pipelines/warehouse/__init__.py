"""The derived data: a Parquet file per table, and the DuckDB file that is published from them."""
