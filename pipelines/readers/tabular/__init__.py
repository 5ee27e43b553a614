"""CSV files and workbooks: finding a table in them, and reading its cells."""
