"""Which asset a name means."""
