"""Interactive Brokers' three exports."""

from pipelines.readers.brokers.formats.ibkr.flex import FLEX
from pipelines.readers.brokers.formats.ibkr.history import HISTORY
from pipelines.readers.brokers.formats.ibkr.statement import STATEMENT

__all__ = ["FLEX", "HISTORY", "STATEMENT"]
