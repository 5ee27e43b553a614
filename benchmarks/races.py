"""Each race times both sides in one run, and stops unless their answers agree."""

import re
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

from benchmarks.measure import BIN, Cost, Result, agree, at_most, best_costs, best_seconds, faster, process
from benchmarks.workspaces import (
    AS_OF,
    FIRST,
    final_value,
    write_beancount,
    write_fund_workspace,
    write_lots_workspace,
    write_workspace,
)
from metrics_core.cashflows.solver import solve_dated

SERIES, FLOWS = 20_000, 60
BOOK, SMALL_BOOK = 1000, 100
LOTS, FEW_LOTS = 20_000, 2000
REPORTS, FEW_REPORTS = 400, 40
HISTORY = "SELECT date, sum(market_value) FROM daily_holdings WHERE portfolio = 'p0000' GROUP BY date ORDER BY date"
TOTALS = {
    "The value of all holdings": "SELECT sum(market_value) FROM holdings",
    "The realised gain": "SELECT sum(realised_gain) FROM realised_gains",
    "The sum of time-weighted returns": "SELECT sum(twr) FROM period_returns",
}


def household(folder: Path) -> Iterator[Result]:
    ledger, config = write_beancount(folder / "beancount")
    # A new workspace for each round, so that no run finds anything built.
    roots = [write_workspace(folder / f"round-{number}", 1) for number in range(3)]
    unbuilt = iter(roots)

    def run_and_report() -> None:
        root = next(unbuilt)
        process("holdbook", "run", "--offline", "-w", root)
        process("holdbook", "report", "-w", root)

    ours, theirs = best_seconds(
        run_and_report,
        lambda: process("beangrow-returns", ledger, config, folder / "out", "-e", AS_OF),
        rounds=len(roots),
    )
    page = (folder / "out/groups/all/index.html").read_text()
    their_rate = float(re.findall(r"(-?\d+\.\d\d)%", page[page.index("Total returns") :])[0]) / 100
    [(our_rate,)] = _query(
        roots[0], "SELECT mwr_annualised FROM period_returns WHERE period = 'ALL' AND basis = 'total'"
    )
    agree("The annual money-weighted return", our_rate, their_rate, 2e-4)
    yield faster("Household: run and report", ours, "beangrow-returns", theirs, target=4)


def xirrs(_: Path) -> Iterator[Result]:
    # Imported here, so that the races that need no peer run without it.
    import pyxirr

    random = np.random.default_rng(0)
    days = np.datetime64(FIRST) + random.integers(1, 60, (SERIES, FLOWS)).cumsum(axis=1)
    amounts = -random.uniform(100, 1000, (SERIES, FLOWS))
    amounts[:, -1] = -amounts[:, :-1].sum(axis=1) * random.uniform(0.7, 2.0, SERIES)
    flows = pl.DataFrame({"series": np.arange(SERIES).repeat(FLOWS), "date": days.ravel(), "amount": amounts.ravel()})
    # pyxirr gets the lists that it reads fastest, made before the clock starts.
    lists = list(zip(days.tolist(), amounts.tolist(), strict=True))

    def per_series() -> list[float | None]:
        return [pyxirr.xirr(*series) for series in lists]

    ours, theirs = best_seconds(lambda: solve_dated(flows, "series"), per_series, rounds=5)
    gaps = solve_dated(flows, "series")["rate"].to_numpy() - np.array(per_series(), dtype=float)
    agree("The largest gap between two rates", float(np.abs(gaps).max()), 0, 1e-7)
    yield faster(f"{SERIES:,} XIRRs of {FLOWS} flows", ours, "pyxirr", theirs, target=3)


def book(folder: Path) -> Iterator[Result]:
    one, small, large = (write_workspace(folder / str(size), size) for size in (1, SMALL_BOOK, BOOK))
    _, tenth, whole = (process("holdbook", "run", "--offline", "-w", root) for root in (one, small, large))
    for number in (0, BOOK // 2, BOOK - 1):
        [(value,)] = _query(large, f"SELECT sum(market_value) FROM holdings WHERE portfolio = 'p{number:04}'")
        agree(f"The value of portfolio {number}", value, final_value(number), 0.005)

    finished = pl.scan_parquet(large / "warehouse/parquet/daily_holdings/*.parquet")
    [copy] = best_seconds(lambda: finished.sink_parquet(folder / "copy.parquet", compression="lz4"), rounds=3)
    rows = finished.select(pl.len()).collect().item()
    yield at_most(f"Book: run ({rows / 1e6:.0f}M daily holdings)", whole.seconds, "copy", copy, "s", target=5)
    yield Result("Book: peak memory", f"{whole.gigabytes:.2f} GB", "", "", "at most 4 GB", whole.gigabytes <= 4)
    against = f"{SMALL_BOOK} portfolios"
    yield at_most("Book: time", whole.seconds, against, tenth.seconds, "s", target=11)
    yield at_most("Book: memory", whole.gigabytes, against, tenth.gigabytes, "GB", target=2)

    with _open(large) as of_book, _open(one) as of_household:
        rivals = [lambda: of_book.execute(HISTORY).fetchall(), lambda: of_household.execute(HISTORY).fetchall()]
        ours, theirs = best_seconds(*rivals, rounds=20)
        gap = max(abs(a[1] - b[1]) for a, b in zip(rivals[0](), rivals[1](), strict=True))
    agree("The largest gap between the two histories", gap, 0, 0.005)
    yield at_most("Book: one portfolio's history by SQL", ours * 1e3, "household", theirs * 1e3, "ms", target=5)


def lots(folder: Path) -> Iterator[Result]:
    """Time and memory for ten times the lots and transfers. In proportion, neither is more than ten times as much."""
    costs = {folder / str(size): write_lots_workspace(folder / str(size), size) for size in (FEW_LOTS, LOTS)}
    few, many = best_costs(*(partial(_first_run, root) for root in costs), rounds=2)
    for root, expected in costs.items():
        [(cost,)] = _query(root, "SELECT cost_basis FROM holdings WHERE portfolio = 'receiver'")
        agree("The cost of the transferred shares", cost, expected, expected * 1e-9)
    work, against = f"{LOTS:,} FIFO lots, {LOTS // 10:,} transfers", "a tenth"
    yield at_most(f"{work}: time", many.seconds, against, few.seconds, "s", target=10)
    yield at_most(f"{work}: memory", many.gigabytes, against, few.gigabytes, "GB", target=10)


def fund_reports(folder: Path) -> Iterator[Result]:
    """Time and memory for ten times a fund's cumulative reports, which hold a hundred times the rows."""
    totals = {folder / str(size): write_fund_workspace(folder / str(size), size) for size in (FEW_REPORTS, REPORTS)}
    few, many = best_costs(*(partial(_first_run, root) for root in totals), rounds=2)
    for root, expected in totals.items():
        [(paid_in,)] = _query(root, "SELECT paid_in FROM fund_metrics")
        agree("The paid-in capital", paid_in, expected, 0.005)
    work, against = f"{REPORTS} cumulative fund reports", "a tenth"
    yield at_most(f"{work}: time", many.seconds, against, few.seconds, "s", target=10)
    yield at_most(f"{work}: memory", many.gigabytes, against, few.gigabytes, "GB", target=10)


def household_against(folder: Path, checkout: Path) -> Iterator[Result]:
    return _side_by_side("Household", folder, checkout, portfolios=1, rounds=5)


def book_against(folder: Path, checkout: Path) -> Iterator[Result]:
    return _side_by_side("Book", folder, checkout, portfolios=BOOK, rounds=2)


def _side_by_side(work: str, folder: Path, checkout: Path, portfolios: int, rounds: int) -> Iterator[Result]:
    """The time and memory of `holdbook run` here, over those of the command in another checkout's `.venv`."""
    here = write_workspace(folder / "here", portfolios)
    there = shutil.copytree(here, folder / "there")
    ours, theirs = best_costs(
        partial(_first_run, here), partial(_first_run, there, checkout / ".venv" / "bin"), rounds=rounds
    )
    for figure, query in TOTALS.items():
        [(our_total,)], [(their_total,)] = _query(here, query), _query(there, query)
        agree(figure, our_total, their_total, abs(their_total) * 1e-9)
    yield at_most(f"{work}: time", ours.seconds, checkout.name, theirs.seconds, "s", target=1.15)
    yield at_most(f"{work}: memory", ours.gigabytes, checkout.name, theirs.gigabytes, "GB", target=1.15)


def _first_run(root: Path, installed_in: Path = BIN) -> Cost:
    """The cost of `holdbook run` once all that earlier runs wrote is deleted."""
    for path in root.iterdir():
        if path.is_dir() and path.name != "inputs":
            shutil.rmtree(path)
    return process("holdbook", "run", "--offline", "-w", root, installed_in=installed_in)


def _open(root: Path) -> duckdb.DuckDBPyConnection:
    return duckdb.connect(root / "warehouse/holdbook.duckdb", read_only=True)


def _query(root: Path, text: str) -> list[tuple[float]]:
    with _open(root) as warehouse:
        return warehouse.execute(text).fetchall()
