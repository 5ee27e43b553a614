"""Holdbook's own ledger format, for typing by hand or writing from a script."""

from pipelines.readers.brokers.formats.ledger.importer import IMPORTER

__all__ = ["IMPORTER"]
