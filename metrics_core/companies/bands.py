"""The thresholds, labels and points of the scorecards."""

from dataclasses import dataclass
from math import inf

import polars as pl

UNKNOWN = "Unknown"
# Values are rounded before they are compared: (1.5 − 1.2) ÷ 1.5 is exactly 20%, but as a float it is slightly more.
EDGE_DECIMALS = 12


@dataclass(frozen=True)
class Band:
    """A range of values with its label and points. It ends just `below` an edge, or goes `up_to` and includes one."""

    label: str
    points: int | None = None
    below: float | None = None
    up_to: float = inf

    @property
    def edge(self) -> float:
        """The value at which the band ends."""
        return self.up_to if self.below is None else self.below


class Scale:
    """The bands of one figure, in rising order. The last has no upper end."""

    def __init__(self, *bands: Band) -> None:
        self.bands = bands

    @property
    def labels(self) -> list[str]:
        """Every label that the scale can give, including Unknown."""
        return [*dict.fromkeys(band.label for band in self.bands), UNKNOWN]

    def label(self, value: pl.Expr) -> pl.Expr:
        """The label of the value's band, or Unknown for NULL."""
        return self._pick(value, [band.label for band in self.bands]).fill_null(UNKNOWN)

    def points(self, value: pl.Expr) -> pl.Expr:
        """The points of the value's band."""
        return self._pick(value, [band.points for band in self.bands]).cast(pl.Int64)

    def interval(self, value: pl.Expr) -> pl.Expr:
        """The range of the value's band as text, such as `≥ 15 and < 20`."""
        starts = ["", *(f"{'>' if band.below is None else '≥'} {band.edge:g}" for band in self.bands[:-1])]
        ends = [*(f"{'≤' if band.below is None else '<'} {band.edge:g}" for band in self.bands[:-1]), ""]
        return self._pick(value, [" and ".join(filter(None, pair)) for pair in zip(starts, ends, strict=True)])

    def _pick(self, value: pl.Expr, results: list[str] | list[int | None]) -> pl.Expr:
        """The entry of `results` that belongs to the value's band."""
        rounded = value.cast(pl.Float64).round(EDGE_DECIMALS)
        return pl.coalesce(
            pl.when(rounded <= band.up_to if band.below is None else rounded < band.below).then(pl.lit(result))
            for band, result in zip(self.bands, results, strict=True)
        )


DCF_DISCOUNT = Scale(
    Band("Overvalued", -40, below=-0.20),
    Band("Slightly Overvalued", -20, up_to=0),
    Band("Slightly Undervalued", 20, up_to=0.20),
    Band("Undervalued", 40),
)
# FMP writes 0 for a P/E or PEG that it does not have, so 0 scores like a negative one.
PE = Scale(
    Band("Very Expensive", -30, up_to=0),
    Band("Very Cheap", 30, below=15),
    Band("Reasonable", 15, below=20),
    Band("Neutral", 0, up_to=25),
    Band("Expensive", -15, up_to=30),
    Band("Very Expensive", -30),
)
PEG = Scale(
    Band("Very Overvalued", -30, up_to=0),
    Band("Undervalued", 30, below=1),
    Band("Good", 15, below=1.5),
    Band("Neutral", 0, up_to=2),
    Band("Overvalued", -15, up_to=2.5),
    Band("Very Overvalued", -30),
)
VALUATION = Scale(Band("Overvalued", up_to=-30), Band("Fair", below=30), Band("Undervalued"))
VALUATION_BY_DCF = Scale(
    Band("Overvalued", below=DCF_DISCOUNT.bands[0].edge),
    Band("Fair", up_to=DCF_DISCOUNT.bands[-2].edge),
    Band("Undervalued"),
)

QUALITY = Scale(Band("Low", up_to=0.05), Band("Moderate", up_to=0.10), Band("High", up_to=0.15), Band("Moat"))

NET_DEBT_TO_EBITDA = Scale(
    Band("Exceptional", 40, below=1),
    Band("Excellent", 30, below=2),
    Band("Good", 20, below=3),
    Band("Moderate", -10, below=5),
    Band("Risky", -30, up_to=7),
    Band("Very Risky", -40),
)
ALTMAN_Z = Scale(
    Band("Critical", -40, below=1),
    Band("Distress Zone", -30, below=1.81),
    Band("Grey Zone", -10, below=2.7),
    Band("Good", 20, up_to=3),
    Band("Safe Zone", 35),
)
INTEREST_COVERAGE = Scale(
    Band("Critical", -40, below=0),
    Band("Risky", -30, below=1.5),
    Band("Moderate", -15, below=3),
    Band("Good", 10, below=5),
    Band("Excellent", 20, up_to=10),
    Band("Exceptional", 25),
)
SAFETY = Scale(Band("Risky", below=10), Band("Moderate", below=50), Band("Safe"))
LEVERAGE = Scale(Band("Safe", below=3), Band("Moderate", below=5), Band("Risky"))
ALTMAN_ZONE = Scale(Band("Distress Zone", up_to=1.81), Band("Grey Zone", up_to=2.99), Band("Safe Zone"))

INSIDERS = Scale(Band("Net Distribution", below=0), Band("Neutral", up_to=0), Band("Net Accumulation"))

MIN_SIGNALS = 2
COVERAGE_WITHOUT_INTEREST = 999.0
