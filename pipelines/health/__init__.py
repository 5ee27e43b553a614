"""Health issues as people are shown them: the money that each concerns, their causes, and the figures they touch."""
