"""The manual: the tutorial's commands print what it shows, and links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

from tests.support import holdbook, invoke

PROJECT = Path(__file__).parents[2]
CODE_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def output_of(command):
    program, *arguments = shlex.split(command)
    if program == "cat":
        return Path(*arguments).read_text(encoding="utf-8")
    assert program == "holdbook"
    if arguments[0] == "run":  # a run sets up its process, so it gets one of its own
        result = holdbook(*arguments)
        assert result.returncode == 0, result.stderr
    else:
        result = invoke(*arguments)
        assert result.exit_code == 0, result.stderr
    return result.stdout


def test_the_tutorials_commands_print_what_it_shows(tmp_path, monkeypatch):
    shutil.copytree(PROJECT / "docs/tutorial", tmp_path / "docs/tutorial")
    monkeypatch.chdir(tmp_path)
    blocks = CODE_BLOCK.findall((PROJECT / "docs/tutorial.md").read_text(encoding="utf-8"))
    for step in re.split(r"^\$ ", "".join(text for _, text in blocks), flags=re.MULTILINE)[1:]:
        command, shown = step.split("\n", 1)
        printed = re.sub(" +\n", "\n", output_of(command))
        assert re.fullmatch(".*".join(map(re.escape, shown.split("…\n"))), printed, re.DOTALL), printed
    assert (tmp_path / "holdbook-tutorial/reports/index.html").is_file()


def prose(page):
    return CODE_BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_each_link_leads_to_a_file_and_a_heading():
    pages = [PROJECT / "README.md", *PROJECT.glob("docs/*.md")]
    known = {page.resolve(): anchors(page) for page in pages}
    for page in pages:
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
            target = (page.parent / name if name else page).resolve()
            assert anchor in known[target] if anchor else target.exists(), f"{page.name}: {name}#{anchor}"
