"""Private funds: calls, distributions and NAVs, and the multiples and rates that follow from them."""
