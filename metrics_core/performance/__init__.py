"""Risk, benchmark comparisons, calendar returns and the attribution of changes in value."""
