"""Everything with side effects: files, price sources, Dagster, DuckDB and the terminal."""
