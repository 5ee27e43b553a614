"""The error that is shown to users."""


class HoldbookError(Exception):
    """A problem that the user can fix. It is shown as a sentence, never as a traceback."""
