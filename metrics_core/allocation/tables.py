"""Schemas of the allocation tables."""

from metrics_core.schema import Table, asset_id, choice, number, portfolio_name, text, whole


class SleeveAssets(Table):
    """One row per asset that the settings put in a sleeve."""

    portfolio = portfolio_name(key=True)
    asset = asset_id(key=True)
    sleeve = text("The sleeve that lists it.")


class SleeveAllocation(Table):
    """One row per sleeve, on the valuation date. Shares are of all the portfolio's securities, without cash."""

    portfolio = portfolio_name(key=True)
    sleeve = text("The sleeve's name.", key=True)
    parent = text("The sleeve that it is a part of.", nullable=True)
    depth = whole("0 at the top, 1 inside a sleeve, and so on.")
    position = whole("Its place when each sleeve is listed below its parent, from 1.")
    value = number("The value of its own assets and of the sleeves inside it.")
    actual = number("Its share of the portfolio; NULL where nothing is held.")
    target = number("The share that it should have.", nullable=False)
    deviation = number("Actual − target.")
    lower_band = number("The least acceptable share.", nullable=False)
    upper_band = number("The greatest acceptable share.", nullable=False)
    status = choice(
        "Where the share lies; `warning` is inside the band but near an edge.",
        ("ok", "warning", "out_of_band"),
        nullable=True,
    )
    rebalance_amount = number("What brings it to its target; positive is a purchase.")
