import duckdb
from rich.console import Console


def print_companies(out: Console, warehouse: duckdb.DuckDBPyConnection) -> None:
    pass
