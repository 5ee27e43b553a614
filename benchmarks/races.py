"""Each race times both sides in one run, and stops unless their answers agree."""

import re
from collections.abc import Iterator
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pyxirr

from benchmarks.measure import Result, agree, at_most, best_seconds, faster, process
from benchmarks.workspaces import AS_OF, FIRST, final_value, write_beancount, write_workspace
from metrics_core.cashflows.solver import solve_dated

SERIES, FLOWS = 20_000, 60
BOOK, SMALL_BOOK = 1000, 100
HISTORY = "SELECT date, sum(market_value) FROM daily_holdings WHERE portfolio = 'p0000' GROUP BY date ORDER BY date"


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


def _open(root: Path) -> duckdb.DuckDBPyConnection:
    return duckdb.connect(root / "warehouse/holdbook.duckdb", read_only=True)


def _query(root: Path, text: str) -> list[tuple[float]]:
    with _open(root) as warehouse:
        return warehouse.execute(text).fetchall()
