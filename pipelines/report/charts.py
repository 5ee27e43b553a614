"""The data of the report's charts. `static/report.js` draws them with Plotly."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

Chart = dict[str, Any]


def chart(
    rows: Sequence[Mapping[str, Any]],
    x: str,
    series: Mapping[str, str],
    unit: Literal["money", "percent"] = "money",
    style: Literal["line", "area", "bar"] = "line",
    x_unit: Literal["date", "percent"] = "date",
) -> Chart | None:
    """The data for one chart, or None if it would have no values.

    `series` maps a column to its name in the legend. These names must never come from a user, because Plotly interprets
    markup in them.
    """
    decimals = 2 if unit == "money" else 5
    lines = [
        {"name": name, "y": [None if row[column] is None else round(row[column], decimals) for row in rows]}
        for column, name in series.items()
        if any(row[column] is not None for row in rows)
    ]
    points = [row[x] if x_unit == "percent" else str(row[x]) for row in rows]
    return {"x": points, "lines": lines, "unit": unit, "style": style, "xUnit": x_unit} if lines else None
