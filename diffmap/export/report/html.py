"""Filling in the templates of `export/templates`. Whatever came from a user is escaped."""

import base64
import io
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from PIL import Image


def render(template: str, **context: Any) -> str:
    """A template's HTML. Each template has the macros of `parts.html` and the filter `number`."""
    return _environment().get_template(template).render(context)


def pieces(template: str, **context: Any) -> list[str]:
    """`render`, not joined up: a report's maps would be copied, at two bytes a letter."""
    return list(_environment().get_template(template).generate(context))


def write_page(path: Path, template: str, **context: Any) -> None:
    """`render` to a file, piece by piece: a report runs to many megabytes."""
    with path.open("w", encoding="utf-8", errors="replace") as file:
        file.writelines(_environment().get_template(template).generate(context))


def number(value: Any, spec: str) -> str:
    """A value as shown: a dash if missing, a true minus sign, and no minus before a zero."""
    if pd.isna(value):
        return "–"
    unsigned_zero = f"+z{spec[1:]}" if spec.startswith("+") else f"z{spec}"
    return format(value, unsigned_zero).replace("-", "−") if spec else str(value)


def image_url(image: Image.Image, kind: str, **options: int) -> str:
    """An address that holds an image, saved with Pillow's `options` for that kind of file."""
    file = io.BytesIO()
    image.save(file, kind, **options)
    return data_url(file.getvalue(), kind)


def data_url(content: bytes, kind: str) -> str:
    """An address that holds an image's file."""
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
