"""Company scorecards."""
