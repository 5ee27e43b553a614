import pytest

from pipelines.workspace import bundled
from tests.support import csv_rows, invoke

EXAMPLES = sorted(bundled("sql").glob("examples/*.sql"))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_each_example_answers_on_the_demo(demo, example):
    rows = csv_rows(invoke("sql", "-w", demo, "-f", example, "--format", "csv").stdout)
    assert rows
    assert all(any(row[column] for row in rows) for column in rows[0])


def test_every_table_view_and_column_has_a_comment(demo, query):
    for catalogue in ("duckdb_tables()", "duckdb_views()", "duckdb_columns()"):
        assert query(demo, f"FROM {catalogue} WHERE NOT internal AND coalesce(comment, '') = ''") == []


def test_the_views_add_up(demo, query):
    assert query(demo, "SELECT sum(share) FROM currency_exposure GROUP BY portfolio") == [(pytest.approx(1),)] * 2
    assert query(demo, "SELECT sum(share) FROM current_net_worth") == [(pytest.approx(1),)]
    [(fees,)] = query(demo, "SELECT sum(fees) FROM yearly_income WHERE portfolio = 'junior'")
    assert fees == 6 * 5
