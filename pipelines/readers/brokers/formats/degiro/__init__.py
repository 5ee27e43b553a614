"""DEGIRO's two exports."""

from pipelines.readers.brokers.formats.degiro.account import ACCOUNT
from pipelines.readers.brokers.formats.degiro.transactions import TRANSACTIONS

__all__ = ["ACCOUNT", "TRANSACTIONS"]
