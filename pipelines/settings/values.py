"""The kinds of value that settings have."""

import re
from datetime import date
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict
from tzlocal import get_localzone_name

CostMethod = Literal["average", "fifo"]
EARLIEST_YEAR, LATEST_YEAR = 1900, 2099


def parse_day(value: object) -> date:
    try:
        day = date.fromisoformat(str(value))
    except ValueError:
        raise ValueError("should be a date such as 2025-12-31") from None
    if not EARLIEST_YEAR <= day.year <= LATEST_YEAR:
        raise ValueError(f"should be in the years {EARLIEST_YEAR} to {LATEST_YEAR}")
    return day


def _currency(code: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", code) or code in {"GBp", "GBX", "ZAc", "ZAC", "ILA"}:
        raise ValueError('should be the three-letter code of a whole currency, such as "EUR"')
    return code.upper()


def _timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError('should be a time zone such as "Europe/Rome"') from None
    return name


def _encoding(name: str) -> str:
    try:
        "".encode(name)
    except (LookupError, ValueError):
        raise ValueError('should be an encoding such as "cp1252"') from None
    return name


def local_timezone() -> str:
    try:
        return _timezone(get_localzone_name())
    except (KeyError, TypeError, ValueError):
        return "UTC"


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


Currency = Annotated[str, AfterValidator(_currency)]
Day = Annotated[date, BeforeValidator(parse_day)]
Encoding = Annotated[str, AfterValidator(_encoding)]
Timezone = Annotated[str, AfterValidator(_timezone)]
