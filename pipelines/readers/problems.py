"""Problems with a whole file, as opposed to one of its rows."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FileProblem:
    """A problem with a file as a whole. Its fields are columns of the `*_rows` tables."""

    source_file: str
    problem_kind: str
    problem: str
    remedy: str | None = None
    source_line: int | None = None
    # The line's text, which a `rejected_row` must have.
    raw: str | None = None


class UnreadableFileError(Exception):
    """The file cannot be read at all. The error carries a remedy, and the line if one is known."""

    def __init__(self, problem: str, remedy: str, line: int | None = None) -> None:
        super().__init__(problem)
        self.remedy, self.line = remedy, line

    def about(self, source_file: str) -> FileProblem:
        """This error as a `FileProblem` of the given file."""
        return FileProblem(source_file, "unreadable_file", str(self), self.remedy, self.line)
