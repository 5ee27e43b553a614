"""Who can read a workspace."""

import os

import pytest

from tests.support import invoke, write


def readable_by_others(root):
    return {path.relative_to(root).as_posix() for path in [root, *root.rglob("*")] if path.stat().st_mode & 0o077}


@pytest.fixture
def command():
    """Runs a command under the usual umask."""

    def run(*arguments):
        os.umask(0o022)
        assert invoke(*arguments).exit_code == 0

    before = os.umask(0o022)
    yield run
    os.umask(before)


def test_the_demo_is_private(demo):
    assert readable_by_others(demo) == set()


def test_a_new_or_empty_folder_becomes_private(command, tmp_path):
    (tmp_path / "empty").mkdir()
    for name in ("new", "empty"):
        command("init", "-w", tmp_path / name)
        assert readable_by_others(tmp_path / name) == set()


def test_the_users_own_folder_keeps_its_permissions_and_results_follow_those_of_the_inputs(command, tmp_path):
    root = write(tmp_path / "own", {"notes.txt": ""})
    command("init", "-w", root)
    command("run", "-w", root, "--select", "run_parameters")
    assert readable_by_others(root) == {".", "notes.txt"}
    (root / "inputs").chmod(0o750)
    command("run", "-w", root, "--select", "run_parameters")
    assert "warehouse/holdbook.duckdb" in readable_by_others(root)
