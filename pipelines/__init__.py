"""Everything that touches the world: files, Yahoo, Dagster, DuckDB and the terminal."""
