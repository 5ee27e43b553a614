"""How a kind of health issue is declared."""

from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "warning", "info"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "info")


@dataclass(frozen=True)
class Kind:
    """What a kind of issue means, and its usual severity and remedy."""

    severity: Severity
    meaning: str
    remedy: str
