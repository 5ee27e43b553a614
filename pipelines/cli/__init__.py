"""The `holdbook` command."""
