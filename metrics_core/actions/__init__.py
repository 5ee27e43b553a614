"""Corporate actions: who reported what, and what is accepted."""
