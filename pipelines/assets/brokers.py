from metrics_core.ledger.assets import assets
from metrics_core.ledger.charges import charges
from metrics_core.ledger.entries import ledger_entries
from metrics_core.ledger.export_checks import export_issues, lookup_issues
from metrics_core.ledger.transactions import transactions
from pipelines.assets.steps import Functions

STEPS: Functions = (assets, ledger_entries, transactions, charges)
CHECKS: Functions = (export_issues, lookup_issues)
