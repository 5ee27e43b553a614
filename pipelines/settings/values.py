"""The value types that settings share, and their validators."""

import re
from datetime import date
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict
from tzlocal import get_localzone_name

CostMethod = Literal["average", "fifo", "lifo", "hifo"]
EARLIEST_YEAR, LATEST_YEAR = 1900, 2099


def parse_day(value: object) -> date:
    """The ISO date in `value`. Raises `ValueError` with a phrase that completes a sentence about the setting."""
    try:
        day = date.fromisoformat(str(value))
    except ValueError:
        raise ValueError("should be a date such as 2025-12-31") from None
    if not EARLIEST_YEAR <= day.year <= LATEST_YEAR:
        raise ValueError(f"should be in the years {EARLIEST_YEAR} to {LATEST_YEAR}")
    return day


def _valid_currency(code: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", code) or code in {"GBp", "GBX", "ZAc", "ZAC", "ILA"}:
        raise ValueError('should be the three-letter code of a whole currency, such as "EUR"')
    return code.upper()


def _valid_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError('should be a time zone such as "Europe/Rome"') from None
    return name


def _valid_encoding(name: str) -> str:
    try:
        "".encode(name)
    except (LookupError, ValueError):
        raise ValueError('should be an encoding such as "cp1252"') from None
    return name


def local_timezone() -> str:
    """The name of this computer's time zone, or UTC if it is unknown."""
    try:
        return _valid_timezone(get_localzone_name())
    except (KeyError, TypeError, ValueError):
        return "UTC"


class Section(BaseModel):
    """A section of the settings: frozen, strictly typed, and refusing unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


Currency = Annotated[str, AfterValidator(_valid_currency)]
Day = Annotated[date, BeforeValidator(parse_day)]
Encoding = Annotated[str, AfterValidator(_valid_encoding)]
Timezone = Annotated[str, AfterValidator(_valid_timezone)]
