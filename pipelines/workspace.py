"""The folders and files of a workspace."""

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
    """A folder with a user's settings and inputs, and everything that Holdbook makes from them."""

    root: Path

    @classmethod
    def at(cls, folder: Path | str | None = None) -> Self:
        """The workspace in the given folder, else in the one that the environment names, else in the current one."""
        return cls(Path(folder or os.environ.get(WORKSPACE_VARIABLE) or ".").expanduser().resolve())

    @cached_property
    def settings(self) -> "Settings":
        """The validated settings, read on first use."""
        from pipelines.settings.loading import load_settings  # `holdbook sql` needs none of this

        return load_settings(self.settings_file)

    @property
    def settings_file(self) -> Path:
        """The path of `holdbook.toml`."""
        return self.root / "holdbook.toml"

    @property
    def inputs(self) -> Path:
        """The folder of the user's own files."""
        return self.root / "inputs"

    @property
    def landing(self) -> Path:
        """The folder of fetched data."""
        return self.root / "landing"

    @property
    def warehouse(self) -> Path:
        """The folder of computed tables."""
        return self.root / "warehouse"

    @property
    def database(self) -> Path:
        """The published DuckDB file."""
        return self.warehouse / "holdbook.duckdb"

    @property
    def reports(self) -> Path:
        """The folder of the HTML report."""
        return self.root / "reports"

    @property
    def dagster_home(self) -> Path:
        """The folder of Dagster's run history and of caches."""
        return self.root / ".dagster"


def bundled(folder: str) -> Path:
    """The path of the `sql` or `data` folder: inside an installed package, or at the top of a checkout."""
    package = Path(__file__).parent
    installed = package / "bundled" / folder
    return installed if installed.is_dir() else package.parent / folder
