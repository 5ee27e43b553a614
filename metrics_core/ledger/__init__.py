"""From brokers' rows to one clean ledger: assets identified, repeats counted once, money in the base currency."""
