"""Reads `holdbook.toml`, and reports each mistake in a sentence that names the key."""

import difflib
import re
import tomllib
from pathlib import Path
from types import UnionType
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from pipelines.errors import HoldbookError
from pipelines.readers.problems import UnreadableFileError
from pipelines.readers.tabular.decoding import decode
from pipelines.settings import Settings
from pipelines.settings.values import Section


def load_settings(path: Path) -> Settings:
    """The validated settings, or the defaults if there is no file. Raises `HoldbookError` listing every mistake."""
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
        raise HoldbookError("\n".join(f"{path}: {_error_message(problem)}" for problem in error.errors())) from None


def _quoted_line(text: str, message: str) -> str:
    """The line that a TOML error is about, with a hint, to append to the message."""
    lines = text.rstrip().split("\n")
    place = re.search(r"at line (\d+)", message)
    line = lines[min(int(place[1]), len(lines)) - 1] if place else lines[-1]
    return f"\n  {line.strip()}\nText needs double quotes around it, and each key may stand only once."


def key_name(location: tuple[int | str, ...]) -> str:
    """A setting's location as a dotted TOML key. The entries of a list are counted from 1."""
    parts = [
        f"[{part + 1}]" if isinstance(part, int) else f".{part}" if re.fullmatch(r"[\w-]+", part) else f'."{part}"'
        for part in location
    ]
    return "".join(parts).removeprefix(".")


def _error_message(problem: ErrorDetails) -> str:
    """One validation error as a sentence."""
    key = key_name(problem["loc"])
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
    if problem["type"] == "missing":
        return f"{key} is missing."
    if problem["type"] == "value_error" and isinstance(problem["input"], dict | list):
        return f"{key} {reason}."
    return f"{key} {reason}, but is {problem['input']!r}."


def _section_at(location: tuple[int | str, ...]) -> type[Section]:
    """The model of the section at this location."""
    current: Any = Settings
    for part in location:
        is_section = isinstance(current, type) and issubclass(current, Section)
        current = current.model_fields[part].annotation if is_section else get_args(current)[-1]
        current = get_args(current)[0] if isinstance(current, UnionType) else current  # an optional section
    section: type[Section] = current
    return section
