"""Settings for which companies are scored, and for fetching from FMP."""

import re
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from metrics_core.companies.endpoints import DCF, ENDPOINTS, QUOTE, RATIOS, RISK_PREMIUM, SYMBOL_PATTERN, TREASURY_RATES
from pipelines.settings.values import Section

LOOPBACK = {"localhost", "127.0.0.1", "::1"}
# In hours. Each is a little under a day, a week or a month, so that a scheduled run does not just miss it.
DAILY, WEEKLY, MONTHLY = 20.0, 164.0, 716.0
REFRESH_HOURS = dict.fromkeys(ENDPOINTS, WEEKLY) | {
    **{endpoint.name: DAILY for endpoint in (QUOTE, DCF, RATIOS, TREASURY_RATES)},
    RISK_PREMIUM.name: MONTHLY,
}


def _valid_symbol(name: str) -> str:
    if not re.fullmatch(SYMBOL_PATTERN, name.upper()):
        raise ValueError('should be one symbol, such as "AAPL" or "BRK-B"')
    return name.upper()


def _secure_url(url: str) -> str:
    parts = urlsplit(url)
    is_secure = parts.scheme == "https" or (parts.scheme == "http" and parts.hostname in LOOPBACK)
    if not parts.hostname or not is_secure:
        raise ValueError("should start with https://, as the key is sent there (http:// only on this computer)")
    return url.rstrip("/")


def _with_default_refresh_hours(hours: dict[str, float]) -> dict[str, float]:
    """The default refresh ages, overridden by the given ones."""
    named = {name.replace("/", "-"): age for name, age in hours.items()}
    if named.keys() - ENDPOINTS.keys():
        raise ValueError(f"should name only these endpoints: {', '.join(ENDPOINTS)}")
    return REFRESH_HOURS | named


Symbol = Annotated[str, AfterValidator(_valid_symbol)]
Hours = Annotated[float, Field(ge=0, le=1e6)]


class FmpSettings(Section):
    base_url: Annotated[str, AfterValidator(_secure_url)] = "https://financialmodelingprep.com/stable"
    calls_per_run: int = Field(default=240, ge=0)
    refresh_hours: Annotated[dict[str, Hours], AfterValidator(_with_default_refresh_hours)] = REFRESH_HOURS
    statement_limit: int = Field(default=5, ge=1, le=1000)
    insider_limit: int = Field(default=500, ge=1, le=1000)
    attempts: int = Field(default=3, ge=1, le=10)
    backoff_seconds: float = Field(default=1.0, ge=0, le=60)
    timeout_seconds: float = Field(default=10.0, gt=0, le=300)


class ScorecardSettings(Section):
    # The bounds catch a percentage written where a fraction belongs.
    risk_free_rate: float | None = Field(default=None, ge=-0.05, le=0.5)
    equity_risk_premium: float | None = Field(default=None, ge=0, le=0.5)
    symbols: dict[str, Symbol] = {}


class CompanySettings(Section):
    watchlist: list[Symbol] = []
    fmp: FmpSettings = FmpSettings()
    companies: ScorecardSettings = ScorecardSettings()
