"""Finds the portfolio and account that a file's folders name."""

import re
from collections.abc import Iterable
from pathlib import PurePosixPath

from pipelines.readers.files import InputFile
from pipelines.readers.tabular.dates import MONTH_NAMES

DEFAULT_PORTFOLIO, DEFAULT_ACCOUNT = "main", "default"
SEP, YEAR, MONTH, DAY = "[-_. ]", r"(19|20)\d\d", "(0?[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
NAMED_PART = f"(q[1-4]|[1-4]q|h[12]|{'|'.join(MONTH_NAMES)})"
# Digits without a separator, such as 202403, could be an account's number.
ONE_PERIOD = (
    f"((fy{SEP}?)?{YEAR}|{YEAR}{SEP}?{NAMED_PART}|{NAMED_PART}{SEP}?{YEAR}"
    f"|{YEAR}{SEP}{MONTH}({SEP}{DAY})?|{MONTH}{SEP}{YEAR})"
)
PERIOD = re.compile(f"{ONE_PERIOD}(({SEP}+|{SEP}to{SEP}){ONE_PERIOD})?", re.IGNORECASE)
TAX_YEAR = re.compile(rf"(?:fy{SEP}?)?(?P<start>{YEAR}){SEP}(?P<end>\d\d)", re.IGNORECASE)
PART_OF_YEAR = re.compile(f"{NAMED_PART}|{MONTH}", re.IGNORECASE)


def owner_of(file: InputFile) -> tuple[str, str]:
    """The portfolio and account in `inputs/brokers/<portfolio>/<account>/`. Deeper folders name nothing."""
    is_in_workspace = file.label.lower().startswith("inputs/brokers/")
    folders = PurePosixPath(file.label).parts[2:-1] if is_in_workspace else ()
    return (folders[0] if folders else DEFAULT_PORTFOLIO), _account_among(folders[1:])


def _account_among(folders: Iterable[str]) -> str:
    """The first folder that is not named after a period. `q1` or `03` is a period only inside another."""
    for depth, name in enumerate(folders):
        if not (_is_period(name) or (depth > 0 and PART_OF_YEAR.fullmatch(name))):
            return name
    return DEFAULT_ACCOUNT


def _is_period(name: str) -> bool:
    """Whether the name is a year, a part of one, a range of these, or a tax year such as `2023-24`."""
    tax_year = TAX_YEAR.fullmatch(name)
    return bool(PERIOD.fullmatch(name) or (tax_year and (int(tax_year["start"]) + 1) % 100 == int(tax_year["end"])))
