import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

BIN = Path(sys.executable).parent


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float


@dataclass(frozen=True)
class Result:
    work: str
    ours: str
    against: str
    figure: str
    target: str
    is_met: bool


def faster(work: str, ours: float, peer: str, theirs: float, target: float) -> Result:
    times = theirs / ours
    figures = (f"{ours:.3g} s", f"{peer} {theirs:.3g} s", f"{times:.1f} × faster", f"{target} × faster")
    return Result(work, *figures, times >= target)


def at_most(work: str, ours: float, yardstick: str, theirs: float, unit: str, target: float) -> Result:
    times = ours / theirs
    figures = (f"{ours:.3g} {unit}", f"{yardstick} {theirs:.3g} {unit}", f"{times:.2f} ×", f"at most {target} ×")
    return Result(work, *figures, times <= target)


def process(program: str, *arguments: object, installed_in: Path = BIN) -> Cost:
    """The wall time and peak resident memory of a whole process."""
    # The system counts a parent's memory at the fork into the child's peak, so a small process starts it.
    starter = (
        "import os, subprocess, sys; child = subprocess.Popen(sys.argv[1:], stdout=2); _, status, "
        "used = os.wait4(child.pid, 0); print(used.ru_maxrss); sys.exit(bool(status))"
    )
    command = [sys.executable, "-S", "-c", starter, str(installed_in / program), *map(str, arguments)]
    # PYTHONPATH would make another checkout's command import this one's code.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH" or installed_in == BIN}
    started = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    if done.returncode:
        raise SystemExit(f"{program} failed:\n{done.stderr}")
    unit = 1 if os.uname().sysname == "Darwin" else 1024
    return Cost(time.perf_counter() - started, int(done.stdout) * unit / 1e9)


def best_seconds(*rivals: Callable[[], object], rounds: int) -> list[float]:
    """Each rival's best time. They take turns, so that a slow spell of the machine hits all alike."""
    best = [float("inf")] * len(rivals)
    for _ in range(rounds):
        for place, rival in enumerate(rivals):
            started = time.perf_counter()
            rival()
            best[place] = min(best[place], time.perf_counter() - started)
    return best


def best_costs(*rivals: Callable[[], Cost], rounds: int) -> list[Cost]:
    """Each rival's least time and least peak memory. They take turns, as in `best_seconds`."""
    by_round = [[rival() for rival in rivals] for _ in range(rounds)]
    return [
        Cost(min(cost.seconds for cost in costs), min(cost.gigabytes for cost in costs))
        for costs in zip(*by_round, strict=True)
    ]


def agree(what: str, ours: float, theirs: float, tolerance: float) -> None:
    if not abs(ours - theirs) <= tolerance:
        raise SystemExit(f"The answers differ, so the times mean nothing. {what}: {ours} against {theirs}")
