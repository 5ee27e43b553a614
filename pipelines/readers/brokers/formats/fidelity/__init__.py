"""Fidelity's account history, which also holds the rows of workplace plans."""

from pipelines.readers.brokers.formats.fidelity.history import IMPORTER

__all__ = ["IMPORTER"]
