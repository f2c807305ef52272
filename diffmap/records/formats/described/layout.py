"""Finding a product's table in a file: its sections, its header row and its stations' columns."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from diffmap.core.variables import SUNSHINE
from diffmap.records.files.document import Document, OtherContent
from diffmap.records.formats.described.description import Product, matches
from diffmap.records.formats.described.names import SUM, find_roles, matching
from diffmap.records.parse import headers
from diffmap.records.tables.csv_layout import Layout, find_layout, headerless_layout
from diffmap.records.tables.plain import find_table


def sections(document: Document, product: Product) -> Iterator[tuple[Document, int]]:
    """Each table of a file as a document of its own, without the footer.

    Each keeps the lines at the top of the file, which state the station. With it comes the count
    of lines that were cut out above it, so that messages can give the file's own line numbers.
    """
    text = _without_footer(document.text, product.footer)
    headings = matches(product.sections, text) if product.sections else ()
    starts = [text.rfind(b"\n", 0, heading.end()) + 1 for heading in headings]
    if len(starts) < 2:
        yield document if text is document.text else document.with_text(text), 0
        return
    for start, end in zip(starts, [*starts[1:], len(text)], strict=True):
        own = text[: starts[0]] + text[start:end].rstrip() + b"\n"
        yield document.with_text(own), text.count(b"\n", starts[0], start)


def product_layout(document: Document, product: Product) -> Layout | None:
    """The separator and header row that give the product's columns; None if none do."""
    key = "usual names" if product.is_plain else (product.cells, *product.columns.items())
    if key not in document.layouts:
        document.layouts[key] = _find(document, product)
    return document.layouts[key]


def _find(document: Document, product: Product) -> Layout | None:
    if product.cells:
        layout = headerless_layout(document.text)
        filled = [n + 1 for n, cell in enumerate(layout.sample[0] if layout else ()) if cell]
        return layout if filled[-1:] == [product.cells] else None
    if product.is_plain:
        try:
            return find_table(document).layout
        except OtherContent:
            return None
    stated = document.source.columns or {}
    named = [stated[role] for role in ("ghi", SUNSHINE) if role in stated]
    layout = find_layout(document.text, partial(_score, product, named))
    if layout and product.short_header:
        unnamed = max(map(len, layout.sample), default=0) - len(layout.names)
        return replace(layout, names=[*layout.names, *[""] * unnamed])
    return layout


def station_columns(layout: Layout) -> dict[str, list[int]]:
    """For each station named in the row above the header: its columns, and the shared time."""
    above = next((row for row in reversed(layout.preamble) if any(row)), [])
    above = [*above, *[""] * len(layout.names)][: len(layout.names)]
    return {
        station: [column for column, cell in enumerate(above) if cell in ("", station)]
        for station in dict.fromkeys(above[1:])
        if station
    }


def _score(product: Product, named: Sequence[str], cells: Sequence[str]) -> int:
    """How much a row looks like the header: 0 without GHI or sunshine, and more for each role."""
    described = (*product.columns.get("ghi", ()), *product.columns.get(SUNSHINE, ()))
    patterns = (part for pattern in described for part in pattern.split(SUM))
    is_usual = product.usual_names and "ghi" in headers.candidates(cells, {})
    if is_usual or matching(cells, patterns) or any(headers.find_columns(cells, n) for n in named):
        return 2 + len(find_roles(cells, product.columns))
    return 0


def _without_footer(text: bytes, footer: str | None) -> bytes:
    end = len(text)
    while footer and end:
        start = text.rfind(b"\n", 0, end - 1) + 1
        line = text[start:end].decode().strip("\r\n\t ,;|\"'")
        if line and not any(match.start() == 0 for match in matches(footer, line)):
            break
        end = start
    return text[:end]
