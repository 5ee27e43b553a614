"""Reads `inputs/brokers/`.

Each file goes to the first importer in `formats/` that recognises it. `normalise/` turns the importer's lines into
checked rows, and `merge/` settles what depends on several files.
"""

from pipelines.readers.brokers.documents import EXPECTED
from pipelines.readers.brokers.folders import owner_of
from pipelines.readers.brokers.reading import read_brokers

__all__ = ["EXPECTED", "owner_of", "read_brokers"]
