"""Stores tables as validated Parquet files, and publishes them as one DuckDB file."""
