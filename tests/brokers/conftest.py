import pytest

from metrics_core.actions.checks import split_issues
from metrics_core.issues import worst_first
from tests.brokers.exports import issues


@pytest.fixture(scope="module")
def found(result):
    """The issues of a module's `result`, those of its splits included."""
    of_splits = split_issues(result["ledger_entries"], result["reported_prices"], result["splits"])
    return worst_first([issues(result), *of_splits])
