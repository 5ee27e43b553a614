"""Settings of one portfolio."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from pipelines.settings.values import CostMethod, Section


def _valid_share(fraction: float) -> float:
    if not 0 <= fraction <= 1:
        raise ValueError("should be a fraction from 0 to 1, such as 0.25 for 25%")
    return fraction


Share = Annotated[float, AfterValidator(_valid_share)]


class Bands(Section):
    relative: Share = 0.20
    floor: Share = 0.02
    cap: Share = 0.10

    @model_validator(mode="after")
    def _check_floor_below_cap(self) -> Self:
        if self.floor > self.cap:
            raise ValueError(f"has a floor of {self.floor} above its cap of {self.cap}")
        return self


class ConcentrationLimit(Section):
    max: Share
    type: str | None = None


class Sleeve(Section):
    name: str = Field(min_length=1)
    target: Share
    parent: str | None = None
    assets: list[str] = []


def path_of(sleeve: Sleeve, sleeves: list[Sleeve]) -> list[str]:
    """The names of the sleeve's ancestors from the top, and then its own. Raises on an unknown parent or a cycle."""
    by_name, path = {other.name: other for other in sleeves}, [sleeve.name]
    while (parent := by_name[path[0]].parent) is not None:
        if parent not in by_name:
            raise ValueError(f'give "{path[0]}" the parent "{parent}", which is no sleeve')
        if parent in path:
            raise ValueError(f"form a circle: {' > '.join([parent, *path[: path.index(parent) + 1]])}")
        path.insert(0, parent)
    return path


def _valid_sleeve_tree(sleeves: list[Sleeve]) -> list[Sleeve]:
    """The sleeves, once checked to form a tree with unique names and each asset in one sleeve."""
    names = [sleeve.name for sleeve in sleeves]
    owners: dict[str, str] = {}
    for sleeve in sleeves:
        if names.count(sleeve.name) > 1:
            raise ValueError(f'have the name "{sleeve.name}" twice')
        path_of(sleeve, sleeves)
        for asset in sleeve.assets:
            if owners.setdefault(asset.upper(), sleeve.name) != sleeve.name:
                raise ValueError(f'put {asset} in both "{owners[asset.upper()]}" and "{sleeve.name}"')
    return sleeves


class PortfolioSettings(Section):
    cost_method: CostMethod | None = None
    benchmark: str | None = None
    benchmark_includes_dividends: bool = False
    bands: Bands = Bands()
    concentration: list[ConcentrationLimit] = []
    sleeves: Annotated[list[Sleeve], AfterValidator(_valid_sleeve_tree)] = []
