"""`holdbook.toml`. Every setting has a default, and an unknown one is refused rather than ignored."""

from datetime import datetime
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from pipelines.settings.values import CostMethod, Currency, Day, Encoding, Section, Timezone, local_timezone


class PortfolioSettings(Section):
    cost_method: CostMethod | None = None
    benchmark: str | None = None


class FileSettings(Section):
    date_order: Literal["dmy", "mdy"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    encoding: Encoding | None = None

    def overridden_by(self, other: "FileSettings") -> "FileSettings":
        return self.model_copy(update=other.model_dump(exclude_none=True))


class YahooSettings(Section):
    base_url: str | None = Field(default=None, pattern=r"^https?://\S+$")
    attempts: int = Field(default=3, ge=1, le=10)
    backoff_seconds: float = Field(default=1.0, ge=0, le=60)
    timeout_seconds: float = Field(default=10.0, gt=0, le=300)


class Settings(Section):
    base_currency: Currency = "EUR"
    cost_method: CostMethod = "average"
    as_of: Day | None = None
    offline: bool = False
    stale_after_hours: float = Field(default=24.0, gt=0, le=1e6)
    schedule: str = "30 22 * * 1-5"
    timezone: Timezone = Field(default_factory=local_timezone)
    portfolios: dict[str, PortfolioSettings] = {}
    files: dict[str, FileSettings] = {}
    yahoo: YahooSettings = YahooSettings()

    def now(self) -> datetime:
        return datetime.now(ZoneInfo(self.timezone))

    def cost_method_of(self, portfolio: str) -> CostMethod:
        return self.portfolios.get(portfolio, PortfolioSettings()).cost_method or self.cost_method
