"""Schemas of the allocation tables."""

from metrics_core.schema import Table, asset_id, choice, number, portfolio_name, text, whole


class SleeveAssets(Table):
    """One row per asset that the settings put in a sleeve."""

    portfolio = portfolio_name(key=True)
    asset = asset_id(key=True)
    sleeve = text("The sleeve that lists it.")


class SleeveAllocation(Table):
    """One row per sleeve, on the valuation date. Weights are fractions of the portfolio's securities, without cash."""

    portfolio = portfolio_name(key=True)
    sleeve = text("The sleeve's name.", key=True)
    parent = text("The sleeve that it is a part of.", nullable=True)
    depth = whole("0 at the top, 1 inside a sleeve, and so on.")
    position = whole("The display order, from 1, with each sleeve below its parent.")
    value = number("The value of its own assets and of the sleeves inside it.")
    actual = number("The sleeve's actual weight; NULL where nothing is held.")
    target = number("The sleeve's target weight.", nullable=False)
    deviation = number("Actual − target.")
    lower_band = number("The lowest weight inside the tolerance band.", nullable=False)
    upper_band = number("The highest weight inside the tolerance band.", nullable=False)
    status = choice(
        "Where the weight lies; `warning` is inside the band but near an edge.",
        ("ok", "warning", "out_of_band"),
        nullable=True,
    )
    rebalance_amount = number("The amount to buy (positive) or sell (negative) to reach the target.")
