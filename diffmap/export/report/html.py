"""Filling in the templates of `export/templates`. Whatever came from a user is escaped."""

import base64
import io
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from PIL import Image


def pieces(template: str, **context: Any) -> list[str]:
    """A template's HTML in fragments: joining them would copy a report's megabytes of maps.

    Each template has the macros of `parts.html` and the filter `number`.
    """
    return list(_environment().get_template(template).generate(context))


def write_page(path: Path, template: str, **context: Any) -> None:
    """Fill in a template, and write it as a file."""
    with path.open("w", encoding="utf-8", errors="replace") as file:
        file.writelines(pieces(template, **context))


def number(value: Any, spec: str) -> str:
    """A value as shown: a dash if missing, a true minus sign, and no minus before a zero."""
    if pd.isna(value):
        return "–"
    unsigned_zero = f"+z{spec[1:]}" if spec.startswith("+") else f"z{spec}"
    return format(value, unsigned_zero).replace("-", "−") if spec else str(value)


def image_url(image: Image.Image, kind: str, **options: int) -> str:
    """An image as a data: URL, saved with Pillow's `options` for that kind of file."""
    file = io.BytesIO()
    image.save(file, kind, **options)
    return data_url(file.getvalue(), kind)


def data_url(content: bytes, kind: str) -> str:
    """The bytes of an image file as a data: URL."""
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("diffmap.export"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = number
    environment.globals["parts"] = environment.get_template("parts.html").module
    return environment
