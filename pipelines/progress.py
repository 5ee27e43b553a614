"""Shows a run's progress in the terminal. Outside `shown`, as in runs from Dagster's UI, nothing is printed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn

Item = TypeVar("Item")
_displays: list[Progress] = []


@contextmanager
def shown(console: Console, steps: int) -> Iterator[None]:
    """Show progress within this block: a bar on a terminal, or else, as in a log, a line for each stage."""
    columns = SpinnerColumn(), TextColumn("{task.description:<34}", markup=False), BarColumn(), MofNCompleteColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as display:
        display.add_task("Starting", total=steps, stages=set())
        _displays.append(display)
        try:
            yield
        finally:
            _displays.pop()


@contextmanager
def step(stage: str) -> Iterator[None]:
    """Show the stage's name while the block runs, and advance the bar by one afterwards."""
    for display in _displays:
        run = display.tasks[0]
        if display.disable and stage not in run.fields["stages"]:
            run.fields["stages"].add(stage)
            say(f"{stage}...")
        display.update(run.id, description=stage)
    yield
    for display in _displays:
        display.advance(display.tasks[0].id)


def track(items: Sequence[Item], title: str) -> Iterator[Item]:
    """Yield the items while a second bar counts them, for a step that takes long."""
    bars = [(display, display.add_task(title, total=len(items))) for display in _displays]
    for done, item in enumerate(items):
        for display, bar in bars:
            display.update(bar, completed=done, description=f"{title} {item}")
            if display.disable:
                say(f"{title} {item} ({done + 1}/{len(items)})")
        yield item
    for display, bar in bars:
        display.remove_task(bar)


def say(message: str) -> None:
    """Print a line above the progress bar."""
    for display in _displays:
        display.console.print(message, markup=False, highlight=False, soft_wrap=True)
