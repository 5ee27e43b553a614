"""The settings in `holdbook.toml`. Every setting has a default, and an unknown one is an error."""

from datetime import datetime
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from pipelines.settings.companies import CompanySettings
from pipelines.settings.health import Silence
from pipelines.settings.inputs import InputSettings
from pipelines.settings.portfolios import PortfolioSettings
from pipelines.settings.private import PrivateSettings, Rate
from pipelines.settings.values import CostMethod, Currency, Day, Section, Timezone, local_timezone


class ClusterSettings(Section):
    scheduler: str
    tasks: int = Field(default=2, ge=1, le=256)


class Settings(InputSettings, PrivateSettings, CompanySettings):
    base_currency: Currency = "EUR"
    cost_method: CostMethod = "average"
    as_of: Day | None = None
    offline: bool = False
    stale_after_hours: float = Field(default=24.0, gt=0, le=1e6)
    schedule: str = "30 22 * * 1-5"
    timezone: Timezone = Field(default_factory=local_timezone)
    valuation_price: Literal["last", "bid"] = "last"
    risk_free_rate: Rate = 0.0
    report_pages: int = Field(default=25, ge=0)
    history_runs: int = Field(default=50, ge=1)
    portfolios_per_shard: int = Field(default=100, ge=1)
    cluster: ClusterSettings | None = None
    silence: list[Silence] = []
    portfolios: dict[str, PortfolioSettings] = {}

    def now(self) -> datetime:
        """The current time in the workspace's time zone."""
        return datetime.now(ZoneInfo(self.timezone))

    def cost_method_of(self, portfolio: str) -> CostMethod:
        return self.portfolios.get(portfolio, PortfolioSettings()).cost_method or self.cost_method
