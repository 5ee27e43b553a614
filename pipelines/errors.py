class HoldbookError(Exception):
    """Something that the user can put right. It is shown as a sentence, never as a traceback."""
