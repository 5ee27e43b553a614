"""Writes the demo's invented prices, and the two brokers' files that trade at them."""

import math
import random
from collections.abc import Iterable
from datetime import date, timedelta
from pathlib import Path

INPUTS = Path(__file__).parent.parent / "data" / "demo" / "inputs"
FIRST, LAST = date(2021, 1, 4), date(2025, 12, 31)
DAYS = [day for offset in range((LAST - FIRST).days + 1) if (day := FIRST + timedelta(offset)).weekday() < 5]
SPLIT_DAY, SPLIT_RATIO = date(2023, 8, 21), 4
ISINS = {"WORLD": "XX00DEMO0001", "BONDS": "XX00DEMO0002"}

Series = dict[date, float]
Row = tuple[object, ...]


def walk(seed: int, first: float, last: float, volatility: float, decimals: int = 2) -> Series:
    """Daily levels of a random walk from `first`, with the drift that makes it end at `last`."""
    generator = random.Random(seed)
    steps = [generator.gauss(0, volatility / math.sqrt(260)) for _ in DAYS[1:]]
    drift = (math.log(last / first) - sum(steps)) / len(steps)
    levels = [first]
    for step in steps:
        levels.append(levels[-1] * math.exp(step + drift))
    return {day: round(level, decimals) for day, level in zip(DAYS, levels, strict=True)}


CLOSES = {
    "WORLD": walk(11, 62, 96, 0.13),
    "BONDS": walk(2, 51, 48.5, 0.045),
    "ORBIT": {
        day: round(close / (SPLIT_RATIO if day >= SPLIT_DAY else 1), 2)
        for day, close in walk(3, 210, 520, 0.28).items()
    },
    "HARBOUR": walk(4, 44, 58, 0.18),
    "LUMEN": walk(5, 31, 19, 0.33),
}
DOLLARS_PER_EURO = walk(6, 1.21, 1.12, 0.065, decimals=4)


def trading_day(year: int, month: int, day: int) -> date:
    """The first weekday on or after the date."""
    return next(later for later in DAYS if later >= date(year, month, day))


def main_ledger() -> list[Row]:
    """A savings plan in two funds, and three shares, two of them in dollars."""
    rows: list[Row] = []

    def trade(day: date, kind: str, asset: str, shares: int, fee: float, note: str = "") -> None:
        in_dollars = asset in {"ORBIT", "HARBOUR"}
        currency, rate = ("USD", round(1 / DOLLARS_PER_EURO[day], 5)) if in_dollars else ("EUR", "")
        rows.append((day, kind, asset, shares, CLOSES[asset][day], "", currency, fee, "", rate, note))

    def held(asset: str, day: date) -> int:
        signs = {"buy": 1, "sell": -1}
        return sum(
            signs.get(str(row[1]), 0) * int(str(row[3]))
            for row in rows
            if row[2] == asset and row[3] and str(row[0]) < str(day)
        )

    rows.append((FIRST, "deposit", "", "", "", 26_000, "EUR", "", "", "", "Opening savings"))
    trade(FIRST, "buy", "WORLD", 150, 5)
    trade(FIRST, "buy", "BONDS", 100, 5)
    trade(trading_day(2021, 3, 15), "buy", "ORBIT", 20, 2)
    trade(trading_day(2021, 6, 7), "buy", "LUMEN", 90, 5)
    trade(trading_day(2022, 2, 14), "buy", "HARBOUR", 80, 2)
    trade(trading_day(2023, 3, 20), "sell", "LUMEN", 90, 5, "Closed")
    rows.append((SPLIT_DAY, "split", "ORBIT", SPLIT_RATIO, "", "", "USD", "", "", "", "Four for one"))
    trade(trading_day(2024, 9, 9), "sell", "ORBIT", 25, 2, "Trimmed")
    rows.append((trading_day(2024, 9, 16), "withdrawal", "", "", "", 3_500, "EUR", "", "", "", "New roof"))
    for year in range(2021, 2026):
        rows.append((trading_day(year, 12, 29), "fee", "", "", "", 24, "EUR", "", "", "", "Custody fee"))
        for month in range(2 if year == 2021 else 1, 13):
            day, fund = trading_day(year, month, 2), "BONDS" if month % 4 == 0 else "WORLD"
            rows.append((day, "deposit", "", "", "", 500, "EUR", "", "", "", "Savings plan"))
            trade(day, "buy", fund, round(490 / CLOSES[fund][day]), 1.5)
            day = trading_day(year, month, 20)
            if month in (6, 12):
                gross = round(held("BONDS", day) * 0.65, 2)
                rows.append((day, "dividend", "BONDS", "", "", gross, "EUR", "", round(gross * 0.125, 2), "", ""))
            if month % 3 == 0 and (gross := round(held("HARBOUR", day) * 0.42, 2)):
                rows.append(
                    (
                        day,
                        "dividend",
                        "HARBOUR",
                        "",
                        "",
                        gross,
                        "USD",
                        "",
                        round(gross * 0.15, 2),
                        "",
                        "Kept in dollars",
                    )
                )
    return sorted(rows, key=lambda row: str(row[0]))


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


if __name__ == "__main__":
    write(
        "brokers/main/ledger.csv",
        table("date,type,asset,quantity,price,amount,currency,fee,tax,fx_rate,note", main_ledger()),
    )
    write("brokers/junior/Movimenti_DEMO.csv", junior_export())
    write(
        "fx/EURUSD.csv",
        table("date,from,to,rate", [(day, "EUR", "USD", rate) for day, rate in DOLLARS_PER_EURO.items()]),
    )
    for name, series in CLOSES.items():
        write(f"prices/{name}.csv", table("date,close", series.items()))
