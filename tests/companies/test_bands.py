"""Every edge, with what applies just below it, on it and just above it."""

import polars as pl
import pytest

from metrics_core.companies import bands

STEP = 1e-9
POINTS = {
    "DCF_DISCOUNT": {-0.2: (-40, -20, -20), 0: (-20, -20, 20), 0.2: (20, 20, 40)},
    "PE": {0: (-30, -30, 30), 15: (30, 15, 15), 20: (15, 0, 0), 25: (0, 0, -15), 30: (-15, -15, -30)},
    "PEG": {0: (-30, -30, 30), 1: (30, 15, 15), 1.5: (15, 0, 0), 2: (0, 0, -15), 2.5: (-15, -15, -30)},
    "NET_DEBT_TO_EBITDA": {1: (40, 30, 30), 2: (30, 20, 20), 3: (20, -10, -10), 5: (-10, -30, -30), 7: (-30, -30, -40)},
    "ALTMAN_Z": {1: (-40, -30, -30), 1.81: (-30, -10, -10), 2.7: (-10, 20, 20), 3: (20, 20, 35)},
    "INTEREST_COVERAGE": {
        0: (-40, -30, -30),
        1.5: (-30, -15, -15),
        3: (-15, 10, 10),
        5: (10, 20, 20),
        10: (20, 20, 25),
    },
}
LABELS = {
    "VALUATION": {-30: ("Overvalued", "Overvalued", "Fair"), 30: ("Fair", "Undervalued", "Undervalued")},
    "VALUATION_BY_DCF": {-0.2: ("Overvalued", "Fair", "Fair"), 0.2: ("Fair", "Fair", "Undervalued")},
    "QUALITY": {
        0.05: ("Low", "Low", "Moderate"),
        0.1: ("Moderate", "Moderate", "High"),
        0.15: ("High", "High", "Moat"),
    },
    "SAFETY": {10: ("Risky", "Moderate", "Moderate"), 50: ("Moderate", "Safe", "Safe")},
    "LEVERAGE": {3: ("Safe", "Moderate", "Moderate"), 5: ("Moderate", "Risky", "Risky")},
    "ALTMAN_ZONE": {
        1.81: ("Distress Zone", "Distress Zone", "Grey Zone"),
        2.99: ("Grey Zone", "Grey Zone", "Safe Zone"),
    },
    "INSIDERS": {0: ("Net Distribution", "Neutral", "Net Accumulation")},
}


def applied(method, *values):
    return tuple(
        pl.DataFrame({"value": values}, schema={"value": pl.Float64}).select(method(pl.col("value"))).to_series()
    )


@pytest.mark.parametrize("name", [name for name, value in vars(bands).items() if isinstance(value, bands.Scale)])
def test_every_edge(name):
    scale = getattr(bands, name)
    method, unknown = (scale.points, None) if name in POINTS else (scale.label, "Unknown")
    found = {band.edge: applied(method, band.edge - STEP, band.edge, band.edge + STEP) for band in scale.bands[:-1]}
    assert found == (POINTS | LABELS)[name]
    assert applied(method, None) == (unknown,)


def test_binary_noise_does_not_push_a_value_over_an_edge():
    discount = (1.5 - 1.2) / 1.5
    assert discount > 0.2
    assert applied(bands.DCF_DISCOUNT.points, discount) == (20,)


def test_a_band_states_its_range():
    assert applied(bands.PE.interval, -1, 17, 25, 26, 31) == (
        "≤ 0",
        "≥ 15 and < 20",
        "≥ 20 and ≤ 25",
        "> 25 and ≤ 30",
        "> 30",
    )
