"""Seeded, invented workspaces of any size, and the same household as a Beancount ledger."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

FIRST, AS_OF = date(2016, 1, 4), date(2025, 12, 31)
UNIVERSE, ASSETS, TRADES = 200, 25, 1000
# Positions open over the first quarter of the ten years, so that 22 are held on an average day.
OPENING_SHARE = 0.25
DAYS = pl.date_range(FIRST, AS_OF, eager=True).to_frame("date").filter(pl.col("date").dt.weekday() <= 5)["date"]
NAMES = np.array([f"A{number:03}" for number in range(UNIVERSE)])
CLOSES = (50 * np.exp(np.random.default_rng(0).normal(0.0003, 0.012, (UNIVERSE, len(DAYS))).cumsum(axis=1))).round(2)


def trades_of(portfolio: int) -> pl.DataFrame:
    """A third are sales, each too small to close a position."""
    random = np.random.default_rng(portfolio + 1)
    held = random.choice(UNIVERSE, ASSETS, replace=False)
    opened = (np.arange(ASSETS) / ASSETS * OPENING_SHARE * len(DAYS)).astype(int)
    slots = random.integers(ASSETS, size=TRADES - ASSETS)
    days = np.r_[opened, random.integers(opened[slots] + 1, len(DAYS))]
    assets = held[np.r_[np.arange(ASSETS), slots]]
    is_sale = np.r_[np.zeros(ASSETS, bool), random.random(len(slots)) < 1 / 3]
    return pl.DataFrame(
        {
            "date": DAYS.gather(days),
            "type": np.where(is_sale, "sell", "buy"),
            "asset": NAMES[assets],
            "quantity": np.r_[np.full(ASSETS, 400), random.integers(1, 11, len(slots))],
            "price": CLOSES[assets, days],
            "fee": 1.5,
        }
    ).sort("date", maintain_order=True)


def final_value(portfolio: int) -> float:
    last_closes = dict(zip(NAMES, CLOSES[:, -1], strict=True))
    trades = trades_of(portfolio).select("type", "asset", "quantity").iter_rows()
    return float(sum((1 if kind == "buy" else -1) * shares * last_closes[asset] for kind, asset, shares in trades))


def closes_of(assets: set[str]) -> pl.DataFrame:
    rows = [
        pl.DataFrame({"date": DAYS, "asset": name, "close": CLOSES[n]})
        for n, name in enumerate(NAMES)
        if name in assets
    ]
    return pl.concat(rows)


def write_workspace(root: Path, portfolios: int) -> Path:
    assets: set[str] = set()
    for number in range(portfolios):
        folder = root / "inputs" / "brokers" / f"p{number:04}"
        folder.mkdir(parents=True)
        trades = trades_of(number)
        trades.write_csv(folder / "ledger.csv")
        assets |= set(trades["asset"])
    _write_closes_and_settings(root, assets, "average")
    return root


def write_lots_workspace(root: Path, lots: int) -> float:
    """Writes two FIFO portfolios, and returns the cost basis that the second must end with.

    The first buys `lots` lots of one asset. After every tenth, it sends about five lots' shares to the second.
    """
    days = np.arange(lots) * len(DAYS) // lots
    prices = CLOSES[0, days]
    quantities = np.full(lots, 1000)
    purchases = pl.DataFrame({"date": DAYS.gather(days), "type": "buy", "quantity": quantities, "price": prices})
    # Transfers near each other differ in size, so that each has only one other side.
    sent = 5000 + np.arange(lots // 10) % 100
    transfers = pl.DataFrame({"date": DAYS.gather(days[9::10]), "quantity": sent})
    ledgers = {
        "sender": pl.concat([purchases, transfers.with_columns(type=pl.lit("transfer_out"))], how="diagonal"),
        "receiver": transfers.with_columns(type=pl.lit("transfer_in")),
    }
    for portfolio, rows in ledgers.items():
        folder = root / "inputs" / "brokers" / portfolio
        folder.mkdir(parents=True)
        rows.with_columns(asset=pl.lit(NAMES[0])).sort("date", maintain_order=True).write_csv(folder / "ledger.csv")
    _write_closes_and_settings(root, {NAMES[0]}, "fifo")
    return float(np.interp(sent.sum(), quantities.cumsum(), (quantities * prices).cumsum()))


def write_fund_workspace(root: Path, reports: int) -> float:
    """Writes one fund's cumulative reports, and returns the paid-in capital that they must give.

    Each report repeats all earlier calls and adds one, with a NAV. Every tenth also restates the call before by 1.
    """
    folder = root / "inputs" / "funds" / "fund"
    folder.mkdir(parents=True)
    days, calls = DAYS.gather(np.arange(reports) * len(DAYS) // reports), 1000 + 2 * np.arange(reports)
    for last in range(reports):
        if last % 10 == 9:
            calls[last - 1] += 1
        rows = [f"{day},call,{amount}" for day, amount in zip(days[: last + 1], calls, strict=False)]
        nav = f"{days[last]},nav,{calls[: last + 1].sum()}"
        (folder / f"{last:04}.csv").write_text("\n".join(["date,type,amount", *rows, nav]))
    (root / "holdbook.toml").write_text(f"as_of = {AS_OF}\n")
    return float(calls.sum())


def _write_closes_and_settings(root: Path, assets: set[str], cost_method: str) -> None:
    (root / "inputs" / "prices").mkdir()
    closes_of(assets).write_csv(root / "inputs" / "prices" / "closes.csv")
    (root / "holdbook.toml").write_text(
        f'as_of = {AS_OF}\ncost_method = "{cost_method}"\nsilence = [{{ kind = "missing_symbol" }}]\n'
    )


def write_beancount(folder: Path) -> tuple[Path, Path]:
    """The first portfolio, with one report over all its assets."""
    trades = trades_of(0)
    assets = sorted(set(trades["asset"]))
    lines = ['option "operating_currency" "EUR"']
    lines += [f"2016-01-01 open {account}" for account in ("Assets:Cash", "Expenses:Fees", "Income:Gains")]
    lines += [f'2016-01-01 commodity {name}\n2016-01-01 open Assets:Broker:{name} {name} "FIFO"' for name in assets]
    for day, kind, name, quantity, price, fee in trades.iter_rows():
        lot = (
            f"{quantity} {name} {{{price:.2f} EUR}}" if kind == "buy" else f"-{quantity} {name} {{}} @ {price:.2f} EUR"
        )
        cash = (-quantity if kind == "buy" else quantity) * price - fee
        postings = [f"Assets:Broker:{name} {lot}", f"Expenses:Fees {fee:.2f} EUR", f"Assets:Cash {cash:.2f} EUR"]
        lines.append("\n  ".join([f'{day} * "{kind}"', *postings, *(["Income:Gains"] if kind == "sell" else [])]))
    lines += [f"{day} price {name} {close:.2f} EUR" for day, name, close in closes_of(set(assets)).iter_rows()]
    investments = [
        f'investment {{ currency: "{name}" asset_account: "Assets:Broker:{name}" cash_accounts: "Assets:Cash" }}'
        for name in assets
    ]
    folder.mkdir()
    (folder / "ledger.beancount").write_text("\n".join(lines) + "\n")
    (folder / "config.pbtxt").write_text(
        "investments {\n"
        + "\n".join(investments)
        + '\n}\ngroups { group { name: "all" investment: "Assets:Broker:*" currency: "EUR" } }\n'
    )
    return folder / "ledger.beancount", folder / "config.pbtxt"
