"""The steps that all formats share.

Importers call `booking.book` to turn a broker's activities into lines. `normalise` then checks every importer's lines
and gives them the signs and units of `BrokerRows`.
"""

from pipelines.readers.brokers.normalise.lines import normalise

__all__ = ["normalise"]
