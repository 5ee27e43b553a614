"""The periods over which returns are given, in the order in which they are shown."""

PERIODS = ("TODAY", "1W", "1M", "YTD", "1Y", "3Y", "5Y", "ALL")
