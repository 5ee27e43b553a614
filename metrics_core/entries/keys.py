"""The columns that identify an account, what it holds, and one of its rows."""

ACCOUNT = ["portfolio", "account"]
CASH_ACCOUNT = [*ACCOUNT, "cash_currency"]
# A holding is one account's shares of an asset. A position is a whole portfolio's.
HOLDING = [*ACCOUNT, "asset"]
POSITION = ["portfolio", "asset"]
# One line of a file can give several rows, so the line number does not tell them apart.
ROW = ["source_file", "sequence"]
