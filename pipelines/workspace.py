"""Where things are in a workspace."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from pipelines.settings import Settings

WORKSPACE_VARIABLE = "HOLDBOOK_WORKSPACE"


@dataclass(frozen=True)
class Workspace:
    root: Path

    @classmethod
    def at(cls, folder: Path | str | None = None) -> Self:
        """The given folder, else the one in the environment, else the current one."""
        return cls(Path(folder or os.environ.get(WORKSPACE_VARIABLE) or ".").expanduser().resolve())

    @cached_property
    def settings(self) -> "Settings":
        from pipelines.settings.loading import load_settings  # `holdbook sql` needs none of this

        return load_settings(self.settings_file)

    @property
    def settings_file(self) -> Path:
        return self.root / "holdbook.toml"

    @property
    def inputs(self) -> Path:
        return self.root / "inputs"

    @property
    def landing(self) -> Path:
        return self.root / "landing"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse"

    @property
    def database(self) -> Path:
        return self.warehouse / "holdbook.duckdb"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def dagster_home(self) -> Path:
        return self.root / ".dagster"


def bundled(folder: str) -> Path:
    """`sql` or `data`: inside an installed package, or at the top of a checkout."""
    package = Path(__file__).parent
    installed = package / "bundled" / folder
    return installed if installed.is_dir() else package.parent / folder
