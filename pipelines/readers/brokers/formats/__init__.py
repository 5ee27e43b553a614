"""One module or package per broker. A new importer is listed here."""

from pipelines.readers.brokers.formats import (
    degiro,
    directa,
    fidelity,
    ghostfolio,
    ibkr,
    ledger,
    portfolio_performance,
    revolut,
    scalable,
    schwab,
    trade_republic,
    trading212,
    vanguard,
    wealthfolio,
)
from pipelines.readers.brokers.importer import Importer

# The first that recognises a file reads it, so those with the loosest headers come last. Where one broker's formats
# report the same event, the earlier format counts.
IMPORTERS: tuple[Importer, ...] = (
    directa.IMPORTER,
    degiro.ACCOUNT,
    degiro.TRANSACTIONS,
    ibkr.STATEMENT,
    ibkr.FLEX,
    ibkr.HISTORY,
    trading212.IMPORTER,
    schwab.IMPORTER,
    fidelity.IMPORTER,
    vanguard.IMPORTER,
    revolut.IMPORTER,
    scalable.IMPORTER,
    trade_republic.OFFICIAL,
    portfolio_performance.IMPORTER,
    trade_republic.UNOFFICIAL,
    wealthfolio.IMPORTER,
    ghostfolio.IMPORTER,
    ghostfolio.GENERIC_IMPORTER,
    ledger.IMPORTER,
    directa.ENGLISH_IMPORTER,
)
