"""`holdbook.toml`. Every setting has a default, and an unknown one is refused rather than ignored."""

from datetime import datetime
from zoneinfo import ZoneInfo

from pydantic import Field

from pipelines.settings.companies import CompanySettings
from pipelines.settings.inputs import InputSettings
from pipelines.settings.private import PrivateSettings
from pipelines.settings.values import CostMethod, Currency, Day, Section, Timezone, local_timezone


class PortfolioSettings(Section):
    cost_method: CostMethod | None = None
    benchmark: str | None = None


class Settings(InputSettings, PrivateSettings, CompanySettings):
    base_currency: Currency = "EUR"
    cost_method: CostMethod = "average"
    as_of: Day | None = None
    offline: bool = False
    stale_after_hours: float = Field(default=24.0, gt=0, le=1e6)
    schedule: str = "30 22 * * 1-5"
    timezone: Timezone = Field(default_factory=local_timezone)
    portfolios: dict[str, PortfolioSettings] = {}

    def now(self) -> datetime:
        return datetime.now(ZoneInfo(self.timezone))

    def cost_method_of(self, portfolio: str) -> CostMethod:
        return self.portfolios.get(portfolio, PortfolioSettings()).cost_method or self.cost_method
