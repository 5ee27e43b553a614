"""The tables of corporate actions."""

from metrics_core.schema import Table, asset_id, day, file_of_origin, line_of_origin, number


class Splits(Table):
    """One row per split that is applied, however many sources report it."""

    asset = asset_id(key=True)
    date = day("The first day in new shares.", key=True)
    ratio = number("New shares per old share.", nullable=False, minimum=0)
    split_factor = number("The product of the asset's ratios up to this one.", nullable=False, minimum=0)
    source_file = file_of_origin()
    source_line = line_of_origin(nullable=True)
