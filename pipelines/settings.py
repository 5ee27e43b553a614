"""`holdbook.toml`. Every setting has a default, and an unknown one is refused rather than ignored."""

import difflib
import re
import tomllib
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, get_args
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails
from tzlocal import get_localzone_name

from pipelines.errors import HoldbookError
from pipelines.readers.decoding import decode
from pipelines.readers.problems import UnreadableFileError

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


def _local_timezone() -> str:
    try:
        return _timezone(get_localzone_name())
    except (KeyError, TypeError, ValueError):
        return "UTC"


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class PortfolioSettings(Section):
    cost_method: CostMethod | None = None
    benchmark: str | None = None


class FileSettings(Section):
    date_order: Literal["dmy", "mdy"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None

    def overridden_by(self, other: "FileSettings") -> "FileSettings":
        return self.model_copy(update=other.model_dump(exclude_none=True))


class YahooSettings(Section):
    base_url: str | None = Field(default=None, pattern=r"^https?://\S+$")
    attempts: int = Field(default=3, ge=1, le=10)
    backoff_seconds: float = Field(default=1.0, ge=0, le=60)
    timeout_seconds: float = Field(default=10.0, gt=0, le=300)


class Settings(Section):
    base_currency: Annotated[str, AfterValidator(_currency)] = "EUR"
    cost_method: CostMethod = "average"
    as_of: Annotated[date, BeforeValidator(parse_day)] | None = None
    offline: bool = False
    stale_after_hours: float = Field(default=24.0, gt=0, le=1e6)
    schedule: str = "30 22 * * 1-5"
    timezone: Annotated[str, AfterValidator(_timezone)] = Field(default_factory=_local_timezone)
    portfolios: dict[str, PortfolioSettings] = {}
    files: dict[str, FileSettings] = {}
    yahoo: YahooSettings = YahooSettings()

    def now(self) -> datetime:
        return datetime.now(ZoneInfo(self.timezone))

    def cost_method_of(self, portfolio: str) -> CostMethod:
        return self.portfolios.get(portfolio, PortfolioSettings()).cost_method or self.cost_method


def load_settings(path: Path) -> Settings:
    try:
        data = path.read_bytes() if path.exists() else b""
        return Settings.model_validate(tomllib.loads(decode(data).text))
    except (OSError, UnreadableFileError) as error:
        raise HoldbookError(f"{path} cannot be read: {error}") from None
    except tomllib.TOMLDecodeError as error:
        raise HoldbookError(
            f"{path} is not valid TOML: {error}.{_quoted_line(decode(data).text, str(error))}"
        ) from None
    except ValidationError as error:
        raise HoldbookError("\n".join(f"{path}: {_explain(problem)}" for problem in error.errors())) from None


def _quoted_line(text: str, message: str) -> str:
    lines = text.rstrip().split("\n")
    place = re.search(r"at line (\d+)", message)
    line = lines[min(int(place[1]), len(lines)) - 1] if place else lines[-1]
    return f"\n  {line.strip()}\nText needs double quotes around it, and each key may stand only once."


def _explain(problem: ErrorDetails) -> str:
    key = ".".join(str(part) if re.fullmatch(r"[\w-]+", str(part)) else f'"{part}"' for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        name, known = str(problem["loc"][-1]), list(_section_at(problem["loc"][:-1]).model_fields)
        if close := difflib.get_close_matches(name, known, n=1):
            return f"{key} is not a setting. Did you mean {close[0]}?"
        if name in Settings.model_fields:
            return f"{key} is not a setting. Move {name} above the first [section]."
        return f"{key} is not a setting. Known here: {', '.join(known)}."
    if problem["type"] in {"model_type", "dict_type"}:
        return f"{key} should be a [section] of settings, but is {problem['input']!r}."
    reason = re.sub(r"^(Value error,|Input|String) ", "", problem["msg"])
    return f"{key} {reason}, but is {problem['input']!r}."


def _section_at(location: tuple[int | str, ...]) -> type[Section]:
    current: Any = Settings
    for part in location:
        is_section = isinstance(current, type) and issubclass(current, Section)
        current = current.model_fields[part].annotation if is_section else get_args(current)[-1]
    section: type[Section] = current
    return section
