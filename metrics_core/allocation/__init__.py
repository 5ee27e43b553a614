"""Holdings against the targets and limits that their owner has set."""
