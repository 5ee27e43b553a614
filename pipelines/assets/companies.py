from pipelines.assets.steps import Functions

READERS: Functions = ()
STEPS: Functions = ()
CHECKS: Functions = ()
CURRENCIES: Functions = ()
