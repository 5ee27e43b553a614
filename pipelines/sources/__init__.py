"""Outside data, fetched into `landing/`."""
