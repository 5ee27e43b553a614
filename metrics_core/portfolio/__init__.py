"""Holdings, cash, values, flows and returns of every portfolio."""
