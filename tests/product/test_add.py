"""`holdbook add`, as a user calls it."""

import io
import os
import stat
import zipfile

import pytest
from openpyxl import Workbook

from pipelines.adding import unpacking
from pipelines.cli import add as add_command
from pipelines.workspace import Workspace
from tests.support import ASSETS, SETTINGS, Book, closes, invoke, rates, trades, write

JANUARY, FEBRUARY = (f"0{month}/15/2024,Buy,ABC,ACME,10,$10.00,,-$100.00" for month in (1, 2))
PENSION = "date,cashflow,valuation\n2024-01-31,-100,100\n2024-02-29,0,104\n"
CAPITAL_ACCOUNT = "Date,Contribution,Distribution,NAV\n2024-01-15,100,,\n2024-12-31,,,110\n"


def schwab(*rows, account=None):
    title = [f'"Transactions  for account XXXX-{account} as of 03/01/2024"'] if account else []
    return "\n".join([*title, "Date,Action,Symbol,Description,Quantity,Price,Fees & Comm,Amount", *rows, ""])


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.fixture
def root(tmp_path):
    return tmp_path / "money"


@pytest.fixture
def add(tmp_path, root):
    def run(files, *options):
        folder = write(tmp_path / "downloads", files)
        return invoke("add", *(folder / name for name in files), "-w", root, *options)

    before = os.umask(0o022)
    yield run
    os.umask(before)


def inputs(root):
    found = {path.relative_to(root / "inputs").as_posix() for path in root.glob("inputs/**/*") if path.is_file()}
    return found - {"assets.csv"}


def test_an_export_makes_a_private_workspace_in_its_own_currency(add, root):
    result = add({"a.csv": schwab(JANUARY, FEBRUARY)})
    assert result.exit_code == 0
    assert "Schwab export, 2 transactions from 2024-01-15 to 2024-02-15" in result.stdout
    assert (root / "inputs/brokers/main/schwab/a.csv").read_text() == schwab(JANUARY, FEBRUARY)
    assert [path for path in [root, *root.rglob("*")] if path.stat().st_mode & 0o077] == []
    assert Book(root, "2024-03-01").rows("holdings", "quantity", "cost_basis") == [(20, 200)]


def test_each_kind_goes_to_its_place(add, root):
    download = "Date,Open,High,Low,Close,Adj Close,Volume\n2024-01-02,1,1,1,1.1,1.1,0\n"
    files = {
        "brokers/main/a.csv": trades("2024-01-02,buy,X,1,5"),
        "prices/b.csv": closes("2024-01-02,X,5"),
        "prices/X.AS.csv": download + "\n",
        "fx/c.csv": rates("2024-01-02,EUR,USD,1.1"),
        "fx/EURUSD=X.csv": download,
        "valuations/d.csv": PENSION,
        "statements/e.csv": "date,portfolio,asset,quantity\n2024-01-02,main,X,1",
        "funds/f.csv": "fund,date,type,amount\nAlder,2024-01-02,call,5",
        "projects/g.csv": "project,amount,date\nRoof,-5,2024-01-02\nRoof,9,2025-01-02",
    }
    listed = "asset,yahoo_symbol\nX,X.AS"
    assert add({place.rpartition("/")[2]: text for place, text in files.items()} | {"h.csv": listed}).exit_code == 0
    assert inputs(root) == set(files)
    assert (root / ASSETS).read_text() == listed


def test_the_same_contents_are_added_once_and_a_newer_export_joins_the_older(add, root):
    add({"a.csv": schwab(JANUARY)}, "--portfolio", "kids")
    again = add({"copy.csv": schwab(JANUARY)})
    assert (again.exit_code, "already added" in again.stdout) == (0, True)
    add({"a.csv": schwab(JANUARY, FEBRUARY)})
    assert inputs(root) == {"brokers/kids/schwab/a.csv", "brokers/kids/schwab/a_2.csv"}
    assert Book(root, "2024-03-01").column("holdings", "quantity") == [20]


def test_an_export_joins_files_that_were_placed_by_hand(add, root):
    write(root, {"inputs/brokers/main/old.csv": schwab(JANUARY)})
    add({"new.csv": schwab(FEBRUARY)})
    assert "brokers/main/new.csv" in inputs(root)
    assert Workspace.at(root).settings.base_currency == "EUR"


def test_two_accounts_at_one_broker_stay_apart_and_a_file_that_fits_both_is_asked_about(add, root):
    add({"a.csv": schwab(JANUARY, account=1111), "b.csv": schwab(JANUARY, account=2222)})
    assert Book(root, "2024-03-01").column("holdings", "quantity") == [20]
    result = add({"c.csv": schwab(FEBRUARY)})
    assert (result.exit_code, "--account schwab or --account schwab-2" in result.stderr) == (2, True)
    add({"c.csv": schwab(FEBRUARY)}, "--account", "schwab-2")
    assert "brokers/main/schwab-2/c.csv" in inputs(root)


def bought(*days):
    return schwab(*(f"{day}/2024,Buy,ABC,ACME,10,$10.00,,-$100.00" for day in days))


@pytest.mark.parametrize("days", [("02/01", "04/01"), ("01/15", "02/01", "04/01")])
def test_other_trades_on_the_same_days_may_be_a_second_account(add, root, days):
    result = add({"a.csv": bought("01/15", "03/15"), "b.csv": bought(*days)})
    assert (result.exit_code, "--account schwab-2 or --account schwab" in result.stderr) == (1, True)
    add({"b.csv": bought(*days)}, "--account", "schwab-2")
    assert Book(root).column("holdings", "quantity") == [20 + 10 * len(days)]
    assert add({"c.csv": bought(*days, "05/01")}).exit_code == 0
    assert "brokers/main/schwab-2/c.csv" in inputs(root)


def test_an_export_that_fills_a_gap_joins_its_account_and_says_that_this_is_assumed(add, root):
    add({"a.csv": bought("01/15", "02/15"), "b.csv": bought("07/15", "08/15")})
    assert "Taken to continue main/schwab" in add({"c.csv": bought("04/15", "05/15")}).stdout
    assert "Taken to" not in add({"d.csv": bought("08/15", "09/15")}).stdout


def test_an_edited_ledger_does_not_lie_beside_the_old_one(add, root):
    rows = ["2024-01-02,buy,X,1,5", "2024-02-02,buy,X,2,6"]
    add({"a.csv": trades(*rows)})
    result = add({"a.csv": trades(rows[0], "2024-02-02,buy,X,3,6")})
    assert (result.exit_code, "copy it over" in result.stderr) == (2, True)
    assert add({"a.csv": trades(*rows, "2024-03-02,buy,X,4,6")}).exit_code == 0
    assert Book(root).column("holdings", "quantity") == [7]


@pytest.mark.parametrize(
    ("rows", "folder"),
    [
        (["2024-01-14,deposit,,,,40"], "main/schwab"),
        (["2023-12-31,deposit,,,,40", "2023-12-31,transfer_in,ABC,5,8"], "main/schwab"),
        (["2024-06-01,deposit,,,,40", "2024-06-01,transfer_in,ABC,5"], "main"),
    ],
)
def test_opening_rows_go_to_the_account_that_they_open(add, root, rows, folder):
    add({"a.csv": schwab(JANUARY), "opening.csv": trades(*rows)})
    assert f"brokers/{folder}/opening.csv" in inputs(root)


def test_a_later_report_that_names_no_fund_does_not_become_a_second_fund(add, root):
    add({"Alder II.csv": CAPITAL_ACCOUNT}, "--kind", "funds")
    later = {"Alder II (1).csv": CAPITAL_ACCOUNT + "2025-03-31,,,120\n"}
    assert "--name 'Alder II'" in add(later, "--kind", "funds").stderr
    add(later, "--kind", "funds", "--name", "Alder II")
    assert Book(root, "2025-04-01").rows("fund_metrics", "paid_in", "nav") == [(100, 120)]


@pytest.mark.parametrize("row", ["split,ABC,2,", "spin_off,ABC,2,NEW", "stock_dividend,ABC,1,"])
def test_a_typed_correction_goes_to_the_account_that_has_the_asset(add, root, row):
    add({"a.csv": schwab(JANUARY)})
    add({"action.csv": f"date,type,asset,quantity,to_asset\n2024-02-01,{row}"})
    assert "brokers/main/schwab/action.csv" in inputs(root)


def test_portfolio_performances_two_exports_of_an_account_are_no_copies(add, root):
    header = "Date,Type,Value,Transaction Currency,Shares,WKN,Ticker Symbol\n"
    bought = "2024-01-10T00:00,Buy,{0}500.00,EUR,10,,X\n2024-06-10T00:00,Buy,{0}100.00,EUR,2,,X\n"
    cash = header + bought.format("-") + "2024-05-10T00:00,Dividend,8.00,EUR,10,,X"
    securities = header + bought.format("") + "2024-03-10T00:00,Delivery (Inbound),150.00,EUR,3,,X"
    add({"cash.csv": cash, "securities.csv": securities})
    book = Book(root)
    assert (book.rows("holdings", "quantity", "cost_basis"), book.kinds()) == ([(15, 750)], {"missing_price"})


def test_a_file_that_could_be_two_things_is_asked_about(add, root):
    result = add({"a.csv": CAPITAL_ACCOUNT})
    assert (result.exit_code, "--kind funds or --kind valuations" in result.stderr) == (2, True)
    assert not root.exists()
    add({"a.csv": CAPITAL_ACCOUNT}, "--kind", "funds", "--name", "Alder II")
    assert inputs(root) == {"funds/Alder II/a.csv"}


def test_at_a_terminal_the_answer_is_typed(tmp_path, root, monkeypatch):
    monkeypatch.setattr(add_command, "_is_at_terminal", lambda: True)
    monkeypatch.setattr("sys.stdin", io.StringIO("what?\nvaluations\n"))
    path = write(tmp_path, {"a.csv": CAPITAL_ACCOUNT}) / "a.csv"
    root.joinpath("inputs").mkdir(parents=True)
    assert add_command.add_files(Workspace.at(root), [path], add_command.Choices()) == 0
    assert inputs(root) == {"valuations/a.csv"}


@pytest.mark.parametrize(
    "files",
    [
        {"a.csv": ""},
        {"a.png": b"\x89PNG"},
        {"a.zip": b"PK\x03\x04 cut off"},
        {"a.csv": "Date,Action,Security,Units,Amount\n2024-01-02,Purchase,Acme,1,-5\n"},
        {"a.csv": "date,amount\n2024-01-02,-5\n"},
        {"a.csv.crdownload": PENSION},
        {".a.csv": PENSION},
    ],
)
def test_what_is_not_recognised_is_not_added(add, root, files):
    result = add(files)
    assert (result.exit_code, "not added" in result.stderr, root.exists()) == (2, True, False)


@pytest.mark.parametrize("name", ["pension.csv", "pension (1).csv"])
def test_a_newer_version_of_a_series_does_not_become_a_second_one(add, root, name):
    add({"pension.csv": PENSION})
    result = add({name: PENSION + "2024-03-31,0,107\n"})
    assert (result.exit_code, "already in inputs/valuations/pension.csv" in result.stderr) == (2, True)
    assert inputs(root) == {"valuations/pension.csv"}


@pytest.mark.parametrize("name", ["x.csv", "x (1).csv"])
def test_newer_prices_keep_the_name_of_their_asset_and_win(add, root, name):
    add({"a.csv": trades("2024-01-02,buy,X,1,5"), "x.csv": "date,close\n2024-01-02,5"})
    add({name: "date,close\n2024-01-02,6"})
    assert Book(root).rows("prices", "asset", "close") == [("X", 6)]


def test_a_zip_is_unpacked_into_the_workspace_and_nowhere_else(add, root, tmp_path):
    link, workbook, data = zipfile.ZipInfo("link.csv"), Workbook(), io.BytesIO()
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    for row in [("date", "valuation"), ("2024-01-31", 7)]:
        workbook.active.append(row)
    workbook.save(data)
    members = {
        "../../a.csv": schwab(JANUARY),
        "2024\\flat.xlsx": data.getvalue(),
        "funds/Alder II/b.csv": CAPITAL_ACCOUNT,
        "__MACOSX/._a.csv": "x",
        link: "a.csv",
        "notes.txt": "Dear client",
    }
    result = add({"all.zip": zipped(members)})
    assert (result.exit_code, result.stderr.count("not added")) == (1, 1)
    assert inputs(root) == {"brokers/main/schwab/a.csv", "valuations/flat.xlsx", "funds/Alder II/b.csv"}
    assert {path.name for path in tmp_path.iterdir()} == {"downloads", "money"}


def test_a_zipped_workspace_keeps_its_portfolios_and_accounts(add, root):
    members = {"old/inputs/brokers/kids/ira/a.csv": schwab(JANUARY), "old/inputs/brokers/me/a.csv": schwab(FEBRUARY)}
    add({"all.zip": zipped(members)})
    assert inputs(root) == {"brokers/kids/ira/a.csv", "brokers/me/a.csv"}


def test_a_zip_that_unpacks_to_too_much_is_refused(add, monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_MEGABYTES", 1)
    assert "Unpack it yourself" in add({"a.zip": zipped({"a.csv": "0" * 2**21})}).stderr


@pytest.mark.parametrize("options", [["--portfolio", "../x"], ["--portfolio", ".."], ["--account", "2024"]])
def test_a_name_that_is_no_plain_folder_is_refused(add, root, options):
    assert (add({"a.csv": schwab(JANUARY)}, *options).exit_code, root.exists()) == (2, False)


@pytest.mark.parametrize(
    ("rows", "currency"),
    [
        (["2024-01-02,deposit,,,,9,CHF", "2024-01-02,buy,X,1,5,,USD", "2024-01-02,buy,Y,1,5,,USD"], "CHF"),
        (["2024-01-02,buy,X,1,500,,GBp"], "GBP"),
        (["2024-01-02,buy,X,1,5,,USD,,,0.9"], "EUR"),
        (["2024-01-02,buy,X,1,5,,USD", "2024-01-02,buy,Y,1,5"], "EUR"),
    ],
)
def test_the_base_currency_after_init(add, root, rows, currency):
    invoke("init", "-w", root)
    add({"a.csv": trades(*rows)})
    assert Workspace.at(root).settings.base_currency == currency


def test_the_users_own_settings_are_not_changed(add, root):
    write(root, {SETTINGS: "offline = true"})
    assert "mostly in USD" in add({"a.csv": schwab(JANUARY)}).stdout
    assert (root / SETTINGS).read_text() == "offline = true"
