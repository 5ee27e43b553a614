"""Writes the demo's invented prices, and the brokers' files that trade at them."""

import math
import random
from collections.abc import Iterable
from datetime import date, timedelta
from pathlib import Path
from typing import Any

INPUTS = Path(__file__).parent.parent / "data" / "demo" / "inputs"
FIRST, LAST = date(2021, 1, 4), date(2025, 12, 31)
DAYS = [day for offset in range((LAST - FIRST).days + 1) if (day := FIRST + timedelta(offset)).weekday() < 5]
SPLIT_DAY, SPLIT_RATIO = date(2023, 8, 21), 4
TRANSFER_DAY = date(2024, 3, 11)
# HARBOUR keeps this share of its value when it spins off BEACON.
SPIN_OFF_DAY, VALUE_KEPT = date(2024, 5, 13), 0.8
IN_DOLLARS = {"ORBIT", "HARBOUR", "BEACON"}
LEDGER_HEADER = "date,type,asset,quantity,price,amount,currency,fee,tax,fx_rate,to_asset,note"
ISINS = {"WORLD": "XX00DEMO0001", "BONDS": "XX00DEMO0002"}

Series = dict[date, float]
Row = tuple[object, ...]
Entry = dict[str, Any]


def walk(seed: int, first: float, last: float, volatility: float, decimals: int = 2, since: date = FIRST) -> Series:
    """Daily levels of a random walk from `first`, with the drift that makes it end at `last`."""
    generator, days = random.Random(seed), DAYS[DAYS.index(since) :]
    steps = [generator.gauss(0, volatility / math.sqrt(260)) for _ in days[1:]]
    drift = (math.log(last / first) - sum(steps)) / len(steps)
    levels = [first]
    for step in steps:
        levels.append(levels[-1] * math.exp(step + drift))
    return {day: round(level, decimals) for day, level in zip(days, levels, strict=True)}


CLOSES = {
    "WORLD": walk(11, 62, 96, 0.13),
    "BONDS": walk(2, 51, 48.5, 0.045),
    "ORBIT": {
        day: round(close / (SPLIT_RATIO if day >= SPLIT_DAY else 1), 2)
        for day, close in walk(3, 210, 520, 0.28).items()
    },
    "HARBOUR": {
        day: round(close / (1 if day >= SPIN_OFF_DAY else VALUE_KEPT), 2)
        for day, close in walk(4, 44, 58, 0.18).items()
    },
    "LUMEN": walk(5, 31, 19, 0.33),
}
# Two shares of HARBOUR give one of BEACON, which starts at the value that they lose.
BEACON_FIRST_CLOSE = 2 * CLOSES["HARBOUR"][SPIN_OFF_DAY] * (1 / VALUE_KEPT - 1)
CLOSES["BEACON"] = walk(7, BEACON_FIRST_CLOSE, 33, 0.24, since=SPIN_OFF_DAY)
DOLLARS_PER_EURO = walk(6, 1.21, 1.12, 0.065, decimals=4)


def trading_day(year: int, month: int, day: int) -> date:
    """The first weekday on or after the date."""
    return next(later for later in DAYS if later >= date(year, month, day))


def entry(day: date, kind: str, asset: str = "", **cells: object) -> Entry:
    """A row of a ledger, in the asset's currency."""
    return {"date": day, "type": kind, "asset": asset, "currency": "USD" if asset in IN_DOLLARS else "EUR", **cells}


def trade(day: date, kind: str, asset: str, shares: int, fee: float, note: str = "") -> Entry:
    """A purchase or sale at the day's close, settled in euros."""
    rate = round(1 / DOLLARS_PER_EURO[day], 5) if asset in IN_DOLLARS else ""
    return entry(day, kind, asset, quantity=shares, price=CLOSES[asset][day], fee=fee, fx_rate=rate, note=note)


def first_account() -> list[Entry]:
    """The rows of `main`'s first account: a savings plan in two funds, and shares with a split and a spin-off."""
    rows = [
        entry(FIRST, "deposit", amount=26_000, note="Opening savings"),
        trade(FIRST, "buy", "WORLD", 150, 5),
        trade(FIRST, "buy", "BONDS", 100, 5),
        trade(trading_day(2021, 3, 15), "buy", "ORBIT", 15, 2),
        trade(trading_day(2021, 6, 7), "buy", "LUMEN", 90, 5),
        trade(trading_day(2022, 2, 14), "buy", "HARBOUR", 80, 2),
        trade(trading_day(2023, 3, 20), "sell", "LUMEN", 90, 5, "Closed"),
        entry(SPLIT_DAY, "split", "ORBIT", quantity=SPLIT_RATIO, note="Four for one"),
        entry(TRANSFER_DAY, "transfer_out", "ORBIT", quantity=10, note="To the second account"),
        entry(SPIN_OFF_DAY, "spin_off", "HARBOUR", quantity=40, to_asset="BEACON", note="One for every two"),
        entry(trading_day(2024, 9, 16), "withdrawal", amount=3_500, note="New roof"),
    ]

    def dividend(day: date, asset: str, per_share: float, tax_rate: float, note: str = "") -> list[Entry]:
        purchases = [row for row in rows if (row["type"], row["asset"]) == ("buy", asset) and row["date"] < day]
        gross = round(sum(row["quantity"] for row in purchases) * per_share, 2)
        return [entry(day, "dividend", asset, amount=gross, tax=round(gross * tax_rate, 2), note=note)] if gross else []

    for year in range(2021, 2026):
        rows.append(entry(trading_day(year, 12, 29), "fee", amount=24, note="Custody fee"))
        for month in range(2 if year == 2021 else 1, 13):
            day, fund = trading_day(year, month, 2), "BONDS" if month % 4 == 0 else "WORLD"
            rows.append(entry(day, "deposit", amount=500, note="Savings plan"))
            rows.append(trade(day, "buy", fund, round(490 / CLOSES[fund][day]), 1.5))
            if month % 6 == 0:
                rows += dividend(trading_day(year, month, 20), "BONDS", 0.65, 0.125)
            if month % 3 == 0:
                rows += dividend(trading_day(year, month, 20), "HARBOUR", 0.42, 0.15, "Kept in dollars")
    return rows


def second_account() -> list[Entry]:
    """The rows of `main`'s second account. Its sale takes its own two lots, although the first has older shares."""
    opened = trading_day(2022, 10, 10)
    return [
        entry(opened, "deposit", amount=1_500, note="Account opened"),
        trade(opened, "buy", "ORBIT", 5, 2),
        entry(TRANSFER_DAY + timedelta(2), "transfer_in", "ORBIT", quantity=10, note="From the first account"),
        trade(trading_day(2024, 9, 9), "sell", "ORBIT", 25, 2, "Trimmed"),
    ]


def junior_export() -> list[str]:
    """A child's account, in the layout of Directa's export."""
    lines = []

    def add(day: date, operation: str, amount: float, asset: str = "", shares: int = 0, reference: str = "") -> None:
        euros = f"{amount:.2f}".replace(".", ",")
        cells = [
            f"{day:%d-%m-%Y}",
            f"{day:%d-%m-%Y}",
            operation,
            asset,
            ISINS.get(asset, ""),
            "",
            asset,
            shares,
            euros,
            0,
            "EUR",
        ]
        lines.append(";".join(map(str, [*cells, reference])))

    for number, (year, month) in enumerate((year, month) for year in (2023, 2024, 2025) for month in (3, 9)):
        day, reference = trading_day(year, month, 10), f"D{number:013}"
        shares = int(995 / CLOSES["WORLD"][day])
        add(day, "Conferimento con bonifico", 1000)
        add(day, "Acquisto", -shares * CLOSES["WORLD"][day], "WORLD", shares, reference)
        add(day, "Commissioni", -5, "WORLD", 0, reference)
    header = "Data operazione;Data valuta;Tipo operazione;Ticker;Isin;Protocollo;Descrizione;"
    header += "Quantità;Importo euro;Importo Divisa;Divisa;Riferimento ordine"
    return ["Conto : DEMO (invented)" + ";" * 11, ";" * 11, header, *reversed(lines)]


def write(name: str, lines: Iterable[str]) -> None:
    """Write the lines to a file in the demo's inputs."""
    path = INPUTS / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def table(header: str, rows: Iterable[Row]) -> list[str]:
    """The lines of a CSV file, under a comment that says that it is invented."""
    return ["# Invented data for Holdbook's demo", header, *(",".join(map(str, row)) for row in rows)]


def ledger(entries: list[Entry]) -> list[str]:
    """The lines of a ledger, oldest first."""
    in_order = sorted(entries, key=lambda row: row["date"])
    return table(LEDGER_HEADER, [tuple(row.get(name, "") for name in LEDGER_HEADER.split(",")) for row in in_order])


if __name__ == "__main__":
    write("brokers/main/ledger.csv", ledger(first_account()))
    write("brokers/main/second/ledger.csv", ledger(second_account()))
    write("brokers/junior/Movimenti_DEMO.csv", junior_export())
    write(
        "fx/EURUSD.csv",
        table("date,from,to,rate", [(day, "EUR", "USD", rate) for day, rate in DOLLARS_PER_EURO.items()]),
    )
    for name, series in CLOSES.items():
        write(f"prices/{name}.csv", table("date,close", series.items()))
