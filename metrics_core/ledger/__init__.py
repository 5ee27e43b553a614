"""The ledger: brokers' rows become transactions in the base currency, then events, and each event's legs."""
