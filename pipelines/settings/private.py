"""Settings of funds, series and projects."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from pipelines.settings.values import EARLIEST_YEAR, LATEST_YEAR, Currency, Day, Section


def _valid_rate(rate: float) -> float:
    if not -1 < rate < 2:
        raise ValueError("should be a fraction, such as 0.08 for 8%")
    return rate


Rate = Annotated[float, AfterValidator(_valid_rate)]


class FundSettings(Section):
    benchmark: str | None = None
    currency: Currency | None = None
    vintage: int | None = Field(default=None, ge=EARLIEST_YEAR, le=LATEST_YEAR)


class SeriesSettings(Section):
    lenient_missing_valuations: bool | None = None


class ProjectSettings(Section):
    discount_rate: Rate | None = None
    compounds_per_year: int = Field(default=1, ge=1, le=365)
    residual_value: float | None = None
    residual_periods: float | None = Field(default=None, ge=0, le=36_500)
    residual_date: Day | None = None

    @model_validator(mode="after")
    def _check_residual_timing(self) -> Self:
        times = [time for time in (self.residual_periods, self.residual_date) if time is not None]
        if len(times) > 1:
            raise ValueError("should have residual_periods or residual_date, not both")
        if times and self.residual_value is None:
            raise ValueError("should have a residual_value to go with its time")
        return self


class PrivateSettings(Section):
    discount_rate: Rate = 0.08
    lenient_missing_valuations: bool = False
    funds: dict[str, FundSettings] = {}
    series: dict[str, SeriesSettings] = {}
    projects: dict[str, ProjectSettings] = {}

    def is_lenient(self, series: str) -> bool:
        """Whether the series' missing valuations are imputed: by its own setting, else by the general one."""
        own = self.series.get(series, SeriesSettings()).lenient_missing_valuations
        return self.lenient_missing_valuations if own is None else own
