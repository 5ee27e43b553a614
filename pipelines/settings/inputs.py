"""How files are read, and how Yahoo is asked."""

from typing import Literal

from pydantic import Field

from pipelines.settings.values import Encoding, Section


class FileSettings(Section):
    date_order: Literal["dmy", "mdy"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    encoding: Encoding | None = None

    def overridden_by(self, other: "FileSettings") -> "FileSettings":
        return self.model_copy(update=other.model_dump(exclude_none=True))


class YahooSettings(Section):
    base_url: str | None = Field(default=None, pattern=r"^https?://\S+$")
    attempts: int = Field(default=3, ge=1, le=10)
    backoff_seconds: float = Field(default=1.0, ge=0, le=60)
    timeout_seconds: float = Field(default=10.0, gt=0, le=300)


class InputSettings(Section):
    files: dict[str, FileSettings] = {}
    yahoo: YahooSettings = YahooSettings()
