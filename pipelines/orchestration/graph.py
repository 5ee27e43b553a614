"""Every table and its asset, found in the modules of `pipelines.assets`."""

import pkgutil
from graphlib import TopologicalSorter
from importlib import import_module
from types import ModuleType

from metrics_core.schema import Table
from pipelines import assets
from pipelines.orchestration.table_asset import TableAsset


def assets_in(*modules: ModuleType) -> dict[str, TableAsset]:
    """The asset of each table by the table's name, with every table after those that it reads."""
    found: dict[str, TableAsset] = {}
    for asset in (value for module in modules for value in vars(module).values() if isinstance(value, TableAsset)):
        for table in asset.tables:
            if found.setdefault(table.table_name(), asset) is not asset:
                raise TypeError(f"Two assets return the table {table.table_name()}.")
    order = TopologicalSorter({name: asset.inputs for name, asset in found.items()}).static_order()
    return {name: found[name] for name in order}


ASSETS = assets_in(
    *(import_module(f"{assets.__name__}.{found.name}") for found in pkgutil.iter_modules(assets.__path__))
)
TABLES: dict[str, type[Table]] = {table.table_name(): table for asset in ASSETS.values() for table in asset.tables}
# Each table, with the names of those that it is computed from.
LINEAGE = {TABLES[name]: list(asset.inputs) for name, asset in ASSETS.items()}
