"""Why a file is not added."""

from collections.abc import Sequence


class NotAddedError(Exception):
    """The file cannot be added. The message says why, and what to do."""


class QuestionError(NotAddedError):
    """Only the user can say where the file belongs. `option` is the command's option that takes the answer."""

    def __init__(self, question: str, option: str, choices: Sequence[str] = ()) -> None:
        super().__init__(question)
        self.option, self.choices = option, choices
