"""Trade Republic's own export, and the unofficial one."""

from pipelines.readers.brokers.formats.trade_republic.official import OFFICIAL
from pipelines.readers.brokers.formats.trade_republic.unofficial import UNOFFICIAL

__all__ = ["OFFICIAL", "UNOFFICIAL"]
