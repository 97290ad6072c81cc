"""Fills in templates. In HTML, every value stays text."""

import base64
from typing import Any

import jinja2

from ksil.errors import printable


def render(package: str, name: str, content: dict[str, Any], **filters: Any) -> str:
    """`name`.jinja lies in `package`."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(package, "."),
        autoescape=name.endswith(".html"),
        finalize=lambda value: printable(value, True) if type(value) is str else value,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(filters)
    return templates.get_template(f"{name}.jinja").render(content)


def data_url(image: bytes, kind: str = "png") -> str:
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"
