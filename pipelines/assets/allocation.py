"""The sleeves that the settings divide a portfolio into."""

import polars as pl

from metrics_core.allocation import sleeves
from metrics_core.allocation.tables import SleeveAllocation, SleeveAssets
from metrics_core.entries.keys import POSITION
from metrics_core.instruments.tables import Assets
from metrics_core.portfolio.tables import Holdings
from metrics_core.schema import Frame
from pipelines.assets._names import asset_ids
from pipelines.errors import HoldbookError
from pipelines.orchestration.table_asset import table_asset
from pipelines.settings.loading import key_name
from pipelines.settings.portfolios import path_of
from pipelines.workspace import Workspace

STAGE = "Weighing sleeves"


@table_asset(SleeveAssets)
def sleeve_assets(workspace: Workspace, assets: Frame[Assets]) -> Frame[SleeveAssets]:
    """The assets that the settings put in each sleeve."""
    listed = [
        (portfolio, sleeve.name, name)
        for portfolio, section in workspace.settings.portfolios.items()
        for sleeve in section.sleeves
        for name in sleeve.assets
    ]
    rows = pl.DataFrame(listed, schema=dict.fromkeys(["portfolio", "sleeve", "name"], pl.String), orient="row")
    ids = pl.Series(asset_ids(rows["name"], assets), dtype=pl.String)
    members = rows.with_columns(asset=ids).unique([*POSITION, "sleeve"], maintain_order=True)
    # The settings alone cannot tell that two names are aliases of one asset.
    for (portfolio, asset), twice in members.filter(pl.struct(POSITION).is_duplicated()).group_by(POSITION):
        places = " and ".join(f'"{sleeve}" (as {name})' for sleeve, name in twice.select("sleeve", "name").iter_rows())
        raise HoldbookError(
            f"{workspace.settings_file}: {key_name(('portfolios', portfolio, 'sleeves'))} put {asset} in both {places}."
        )
    return SleeveAssets.conform(members)


@table_asset(SleeveAllocation)
def sleeve_allocation(
    workspace: Workspace, sleeve_assets: Frame[SleeveAssets], holdings: Frame[Holdings]
) -> Frame[SleeveAllocation]:
    """Each sleeve's weight beside its target and band."""
    rows = []
    for portfolio, section in workspace.settings.portfolios.items():
        names = [sleeve.name for sleeve in section.sleeves]
        for sleeve in section.sleeves:
            path = path_of(sleeve, section.sleeves)
            own = {"sleeve": sleeve.name, "parent": sleeve.parent, "target": sleeve.target}
            rows.append(
                {"portfolio": portfolio, "path": path, "rank": list(map(names.index, path))}
                | own
                | section.bands.model_dump()
            )
    return sleeves.sleeve_allocation(pl.DataFrame(rows, schema=sleeves.SLEEVES), sleeve_assets, holdings)
