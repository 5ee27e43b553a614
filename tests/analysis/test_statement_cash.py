"""A row with its own exchange rate moves cash in the base currency, and a statement is held against that."""

from pytest import approx, mark

from tests.support import LEDGER, PRICES, RATES, closes, rates, trades


@mark.parametrize("account", ["", "default"])
def test_foreign_rows_settle_at_their_own_rate(book, account):
    # 2,000 − ($1,000 + $5) × 0.8 + ($50 − $10) × 0.9 = 1,232. The day's rate of 0.85 plays no part.
    rows = (
        "2024-01-02,deposit,,,,2000",
        "2024-01-03,buy,X,10,100,,USD,5,,0.8",
        "2024-06-03,dividend,X,,,50,USD,,10,0.9",
    )
    result = book(
        {
            LEDGER: trades(*rows),
            PRICES: closes("2024-01-03,X,100,USD", "2024-12-31,X,100,USD"),
            RATES: rates("2024-01-02,USD,EUR,0.85", "2024-12-31,USD,EUR,0.85"),
            "inputs/statements/cash.csv": f"""
                date,portfolio,account,asset,quantity
                2024-03-31,main,{account},EUR,1196
                2024-12-31,main,{account},EUR,1232
                2024-12-31,main,{account},USD,0
                """,
        }
    )
    assert result.column("statement_checks", "computed") == approx([1196, 1232, 0])
    assert "statement_mismatch" not in result.kinds()
