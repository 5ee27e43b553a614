"""Wealthfolio's import files and activity export."""

from pipelines.readers.brokers.formats.wealthfolio.activities import IMPORTER

__all__ = ["IMPORTER"]
