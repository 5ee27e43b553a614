"""No damaged input stops a run: each file gives rows or an issue, and every table keeps its schema.

Set `HOLDBOOK_DAMAGE_SEEDS` to try more than one seed.
"""

import os
import random
from pathlib import Path

import pytest

from pipelines.orchestration import graph
from tests.brokers.exports import FIXTURES
from tests.readers.damage import damaged_reply, damaged_table
from tests.support import SETTINGS, Book, write

DEMO = Path(__file__).parents[2] / "data/demo/inputs"
COPIES = 6
# Each sample by its place in `inputs/`. `§` stands for the copy's number, which keeps the copies' subjects apart.
SAMPLES = {
    **{f"brokers/{path.stem}§/export.csv": path.read_text(encoding="utf-8") for path in sorted(FIXTURES.glob("*.csv"))},
    "brokers/directa§/export.csv": (DEMO / "brokers/junior/Movimenti_DEMO.csv").read_text(encoding="utf-8"),
    "brokers/typed§/one/ledger.csv": """date,type,asset,quantity,price,amount,currency,fee,tax,fx_rate,to_asset,acquired
2024-01-02,deposit,,,,9000
2024-01-03,buy,A§,40,50,,,2
2024-01-04,buy,B§,10,30,300,USD,1,,0.9
2024-02-01,dividend,A§,40,0.5,,,,3
2024-03-01,split,A§,2
2024-04-02,spin_off,A§,8,,,,,,,C§
2024-05-02,merger,B§,5,,20,USD,,,,D§
2024-06-03,reinvest,A§,1,25
2024-07-01,return_of_capital,A§,,,10
2024-08-01,transfer_out,A§,6
2024-09-02,sell,A§,20,27,,,2,,,,2024-01-03
2024-10-01,fee,,,,4""",
    "brokers/typed§/two/ledger.csv": """date,type,asset,quantity,price,amount
2024-08-02,transfer_in,A§,6,25
2024-09-03,stock_dividend,A§,1
2024-10-03,sell,A§,2,26,52""",
    "brokers/mapped§/export.csv": """Day;What;Fund;Units;Sum;Costs
02.01.2024;deposit;;;900,00;
15.01.2024;buy;A§;4;-200,00;1,50
15.02.2024;dividend;A§;;2,00;
15.04.2024;sell;A§;-2;52,00;1,50""",
    "assets.§.csv": "asset,name,type,currency,aliases,price_scale\nA§,Alder,etf,EUR,AA§,1\nB§,Beech,stock,USD,,\nC§",
    "prices/closes§.csv": """date,asset,close,currency
2024-01-03,A§,50,EUR
2024-01-04,B§,30,USD
2024-02-29,A§,52,EUR
2024-03-01,A§,26,EUR
2024-04-02,C§,9,EUR
2024-12-31,A§,28,EUR""",
    "prices/D§.csv": """Date,Open,Close,Adj Close,Stock Splits
2024-05-02,28,29,29,0
2024-06-03,30,31,31,2
2024-12-31,33,34,34,0""",
    "fx/rates§.csv": "date,from,to,rate\n2024-01-1§,USD,EUR,0.9\n2024-02-1§,EUR,GBP,0.85\n2024-03-1§,CHF,USD,1.1",
    "fx/§/EURUSD=X.csv": "Date,Close\n2024-04-1§,1.07\n2024-05-1§,1.08\n2024-06-1§,1.09",
    "statements/§.csv": """date,portfolio,account,asset,quantity
2024-06-30,typed§,one,A§,81
2024-06-30,typed§,,EUR,6744
2024-12-31,typed§,,C§,8""",
    "funds/typed§.csv": """fund,date,type,amount,currency,recallable
F§,2022-01-10,commitment,1000,USD,
F§,2022-03-01,call,400,USD,
F§,2023-03-01,distribution,150,USD,yes
F§,2023-04-03,rebalance of capital call,20,USD,
F§,2024-09-30,nav,390,USD,""",
    "funds/Account §/account.csv": (DEMO / "funds/Demo Growth II/capital-account.csv").read_text(encoding="utf-8"),
    "funds/Report §/report.csv": """Report Date: 2024-06-30
Commitment,5000
Capital Calls
Date,Call Number,Amount,Description
2023-01-16,1,"$1,000",First
2023-08-15,2,$700,Second
Distributions
Date,Type,Amount,Recallable
2024-03-15,Income,$300,No
Summary
Total Distributions,$300
NAV,"$1,650"
""",
    "valuations/series§.csv": "date,cashflow,valuation\n2023-01-02,0,100\n2023-07-03,-50,160\n2024-01-02,20,150",
    "projects/periods§.csv": "project,period,amount\nP§,0,-100\nP§,1,40\nP§,2,50\nP§,3,60",
    "projects/dated§.csv": "date,amount\n2023-01-02,-100\n2024-01-02,70\n2025-01-02,60",
    **{
        f"fmp/S§/{path.name}": path.read_text(encoding="utf-8").replace("ORBIT", "S§")
        for path in sorted(DEMO.glob("fmp/ORBIT/*.json"))
    },
}
MAPPING = """[files."brokers/mapped*"]
amounts = "gross"
columns = { date = "Day", type = "What", ticker = "Fund", quantity = "Units", amount = "Sum", fee = "Costs" }"""


def damaged_files(seed):
    chance = random.Random(seed)
    return {
        f"inputs/{name}".replace("§", str(copy)): damage(text.replace("§", str(copy)), chance)
        for name, text in SAMPLES.items()
        for damage in [damaged_reply if name.endswith(".json") else damaged_table]
        for copy in range(COPIES)
    }


@pytest.mark.parametrize("seed", range(int(os.environ.get("HOLDBOOK_DAMAGE_SEEDS", "1"))))
def test_each_damaged_file_gives_rows_or_an_issue(tmp_path, seed):
    files = damaged_files(seed)
    result = Book(write(tmp_path, files | {SETTINGS: MAPPING}), "2025-12-31")
    tables = {name: result[name] for name in graph.TABLES}  # each is validated as it is computed
    accounted_for = set(tables["health_issues"]["source_file"])
    for name, rows in tables.items():
        if name.endswith("_rows") and "problem_kind" in rows:
            accounted_for |= set(rows["source_file"])
    assert set(files) - accounted_for == set()
