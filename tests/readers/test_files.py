"""Which files in `inputs/` are read."""

from pipelines.readers.files import input_files, is_unfinished
from pipelines.workspace import Workspace
from tests.support import write

LEFT_BY_SYSTEMS = [
    *("Icon\r", "Icon\uf00d", "a.csv:Zone.Identifier", "a.csv\uf03aZone.Identifier", "a.csv:com.dropbox.attrs"),
    *("._a.csv", "ehthumbs.db", "$RECYCLE.BIN/a.csv", "@eaDir/a.csv@SynoResource", "~WRL0001.tmp"),
]
UNFINISHED = [".a.csv.icloud", "a.csv.crdownload", "a.csv.download/a.csv", "a.csv.part"]
READ = ["a.part1.csv", "download/a.csv", "icon.csv"]


def test_leftovers_are_skipped_and_unfinished_downloads_set_apart(tmp_path):
    write(tmp_path, {f"inputs/prices/{name}": "x" for name in (*LEFT_BY_SYSTEMS, *UNFINISHED, *READ)})
    workspace = Workspace.at(tmp_path)

    def names(files):
        return sorted(file.label.removeprefix("inputs/prices/") for file in files)

    assert names(input_files(workspace, "prices")) == READ
    assert names(input_files(workspace)) == sorted(UNFINISHED + READ)
    assert names(filter(is_unfinished, input_files(workspace))) == UNFINISHED
