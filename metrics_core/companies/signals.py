"""Turns a company's figures into points, scores and statuses."""

from dataclasses import dataclass

import polars as pl

from metrics_core.companies import bands
from metrics_core.companies.scorecard_tables import CompanyScorecards, ScorecardSignals
from metrics_core.schema import Frame


@dataclass(frozen=True)
class Signal:
    """One scored figure: its part of the scorecard, its column and its scale."""

    card: str
    column: str
    scale: bands.Scale
    # Where this expression gives a reason, the signal falls in the scale's first band whatever its value.
    first_band_reason: pl.Expr | None = None

    @property
    def scored_value(self) -> pl.Expr:
        """The value to look up on the scale: the figure itself, or −∞ where it is forced into the first band."""
        value = pl.col(self.column)
        if self.first_band_reason is None:
            return value
        return pl.when(self.first_band_reason.is_null()).then(value).otherwise(float("-inf"))

    @property
    def band_range(self) -> pl.Expr:
        """The range of the signal's band as text, or the reason why it was forced there."""
        interval = self.scale.interval(self.scored_value)
        return interval if self.first_band_reason is None else pl.coalesce(self.first_band_reason, interval)


def _not_given(column: str) -> pl.Expr:
    """The reason "not given" where FMP sent ratios without this one, else NULL."""
    return pl.when(pl.col("ratios_date").is_not_null(), pl.col(column).is_null()).then(pl.lit("not given"))


SIGNALS = (
    Signal("valuation", "dcf_discount", bands.DCF_DISCOUNT),
    Signal("valuation", "pe", bands.PE, _not_given("pe")),
    Signal("valuation", "peg", bands.PEG, _not_given("peg")),
    Signal("quality", "roic", bands.QUALITY),
    Signal("safety", "net_debt_to_ebitda", bands.NET_DEBT_TO_EBITDA),
    Signal("safety", "altman_z", bands.ALTMAN_Z),
    Signal("safety", "interest_coverage", bands.INTEREST_COVERAGE),
    Signal("insiders", "insider_net_shares", bands.INSIDERS),
)


def with_statuses(figures: pl.DataFrame) -> pl.DataFrame:
    """The figures with their valuation and safety scores, and every status."""
    discount, valuation_score = pl.col("dcf_discount"), pl.col("valuation_score")
    return figures.with_columns(
        valuation_score=pl.when(discount.is_not_null()).then(_score("valuation")),
        safety_score=_score("safety"),
    ).with_columns(
        valuation_status=pl.when(pl.col("dcf") <= 0, pl.col("price").is_not_null())
        .then(pl.lit("Overvalued"))
        .when(valuation_score.is_null())
        .then(bands.VALUATION_BY_DCF.label(discount))
        .otherwise(bands.VALUATION.label(valuation_score)),
        quality_status=bands.QUALITY.label(pl.col("roic")),
        altman_zone=bands.ALTMAN_ZONE.label(pl.col("altman_z")),
        safety_status=bands.SAFETY.label(pl.col("safety_score")),
        leverage_status=bands.LEVERAGE.label(pl.col("net_debt_to_ebitda")),
        insider_status=bands.INSIDERS.label(pl.col("insider_net_shares")),
    )


def scorecard_signals(company_scorecards: Frame[CompanyScorecards]) -> Frame[ScorecardSignals]:
    """One row per company and signal, with its value, band and points."""
    if company_scorecards.is_empty():
        return ScorecardSignals.empty()
    return ScorecardSignals.stack(
        [
            company_scorecards.select(
                "symbol",
                card=pl.lit(signal.card),
                signal=pl.lit(signal.column),
                value=signal.column,
                band=signal.scale.label(signal.scored_value),
                band_range=signal.band_range,
                points=signal.scale.points(signal.scored_value),
            )
            for signal in SIGNALS
        ]
    )


def _score(card: str) -> pl.Expr:
    """The sum of a card's points, or NULL if too few of its signals are known."""
    points = [signal.scale.points(signal.scored_value) for signal in SIGNALS if signal.card == card]
    counted = pl.sum_horizontal(each.is_not_null() for each in points)
    return pl.when(counted >= bands.MIN_SIGNALS).then(pl.sum_horizontal(points))
