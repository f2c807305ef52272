"""The HTML summary that a notebook shows of a result."""

from collections.abc import Iterable
from html import escape

import pandas as pd


def summary_html(
    title: str,
    lines: Iterable[str],
    table: pd.DataFrame | None = None,
    warnings: Iterable[str] = (),
) -> str:
    """A heading, some sentences, a table and any warnings. All text is escaped."""
    parts = [f"<h4>{escape(title)}</h4>", *(f"<p>{escape(line)}</p>" for line in lines if line)]
    if table is not None and len(table):
        parts.append(table.to_html(index=False, border=0, na_rep="", float_format="{:.4g}".format))
    if items := "".join(f"<li>{escape(warning)}</li>" for warning in warnings):
        parts.append(f"<p><b>Before you rely on it</b></p><ul>{items}</ul>")
    return f"<div>{''.join(parts)}</div>"
