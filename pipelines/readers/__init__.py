"""Reads users' files into clean frames. `tabular` handles encodings, headers, numbers and dates for every format."""
