"""Validates one of FMP's records, and keeps only the fields that Holdbook uses."""

import math
import re
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime
from typing import Any

from metrics_core.companies.endpoints import PROFILE, STATEMENTS, Endpoint
from metrics_core.currencies import MINOR_UNITS
from pipelines.settings.values import EARLIEST_YEAR, LATEST_YEAR, parse_day

YEARS = range(EARLIEST_YEAR, LATEST_YEAR + 1)
WHOLE_NUMBERS = {"year": YEARS, "fiscal_year": YEARS, "quarter": range(1, 5)}
# Fields that several endpoints have, and which therefore do not identify one.
SHARED_FIELDS = {"fiscalYear", "calendarYear", "cik", "netIncome", "depreciationAndAmortization"}


class BadRecordError(Exception):
    """The record cannot be used. The message says why."""


def read_record(record: object, endpoint: Endpoint, symbol: str | None) -> dict[str, Any]:
    """The record's values under our column names.

    A missing field becomes None and an unknown field is ignored. An invalid value raises `BadRecordError`.
    """
    if not isinstance(record, dict):
        raise BadRecordError("The entry is not a record in { }.")
    if symbol and str(record.get("symbol") or symbol).strip().upper() != symbol:
        raise BadRecordError(f"The record is about {record['symbol']}, not {symbol}.")
    fields = endpoint.numbers | endpoint.texts | endpoint.days
    # A record with none of these fields was probably saved under another endpoint's name.
    identifying = _all_names(fields if endpoint is PROFILE else endpoint.numbers)
    identifying = [name for name in identifying if name not in SHARED_FIELDS]
    if record.keys().isdisjoint(identifying):
        raise BadRecordError(f"The record has none of the fields of {endpoint.name}, such as {identifying[0]}.")

    values = {
        **_parsed(record, endpoint.numbers, _number),
        **_parsed(record, endpoint.texts, _text),
        **_parsed(record, endpoint.days, _day),
    }
    for column in endpoint.required:
        if values[column] is None:
            raise BadRecordError(f"The record has no {fields[column].split('|')[0]}.")
    for column in WHOLE_NUMBERS.keys() & values.keys():
        if values[column] not in WHOLE_NUMBERS[column]:
            raise BadRecordError(f"{values[column]:g} is no {column.replace('_', ' ')}.")
    if (currency := values.get("currency")) and currency not in MINOR_UNITS:
        values["currency"] = currency.upper()
    if endpoint in STATEMENTS:
        values["period"] = _period(values["period"].upper(), endpoint)
    return values


def _all_names(fields: Mapping[str, str]) -> list[str]:
    return [name for names in fields.values() for name in names.split("|")]


def _parsed(record: Mapping[str, Any], fields: Mapping[str, str], parse: Callable[[Any], Any]) -> dict[str, Any]:
    """Each column's parsed value. Where a field has two names, the first that is filled is used."""
    values: dict[str, Any] = dict.fromkeys(fields)
    for column, names in fields.items():
        for name in reversed(names.split("|")):
            value = record.get(name)
            value = value.strip() if isinstance(value, str) else value
            try:
                values[column] = values[column] if value in (None, "") else parse(value)
            except ValueError as error:
                raise BadRecordError(f"{name} {error}, but is {value!r}.") from None
    return values


def _number(value: object) -> float | None:
    if isinstance(value, bool) or not re.fullmatch(r"[-+]?(\d+\.?\d*([eE][-+]?\d+)?|nan|inf)", str(value)):
        raise ValueError("should be a number")
    number = float(str(value))
    return number if math.isfinite(number) else None


def _text(value: object) -> str:
    if isinstance(value, list | dict):
        raise ValueError("should be text")
    return str(value).encode(errors="replace").decode()  # JSON can hold half of a surrogate pair


def _day(value: object) -> date | None:
    """The date in a value given as a date, a date and time, or seconds since 1970. Zero seconds means no date."""
    if not re.fullmatch(r"0|\d{9,10}(\.\d+)?", str(value)):
        return parse_day(re.split("[ T]", str(value))[0])
    seconds = float(str(value))
    return datetime.fromtimestamp(seconds, UTC).date() if seconds else None


def _period(period: str, endpoint: Endpoint) -> str:
    """The statement's period, once checked to be one that the endpoint may hold."""
    if not endpoint.name.endswith("-ttm") and period != "FY":
        raise BadRecordError(f"The statement is for {period}, but {endpoint.name} should hold whole years (FY).")
    if not re.fullmatch("FY|Q[1-4]", period):
        raise BadRecordError(f"period should be FY or Q1 to Q4, but is {period!r}.")
    return period
