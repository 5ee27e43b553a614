"""Any other broker, through the `columns` and `types` that `holdbook.toml` gives for its files."""
