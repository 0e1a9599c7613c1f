"""One HTML file with everything in it. Its own policy forbids it to fetch anything."""

import base64
import contextlib
import functools
import gzip
import hashlib
import json
import os
import pickle
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
from jinja2.bccache import Bucket
from markupsafe import Markup

from mse.display.text import counted
from mse.reporting import wording
from mse.reporting.drawing import svg
from mse_base.atomic import written_whole
from mse_base.errors import require
from mse_base.portable import check_name
from operating_models.stock_folder.destination import check_writable, writing_errors

_TEMPLATES = Path(__file__).parent / "templates"


class _Compiled(jinja2.FileSystemBytecodeCache):
    """Templates are compiled once, as modules are, if there is somewhere to keep them."""

    def __init__(self) -> None:
        pattern = f"%s-{jinja2.__version__}-{sys.implementation.cache_tag}.cache"
        super().__init__(str(_TEMPLATES.parent / "__pycache__"), pattern)

    def load_bytecode(self, bucket: Bucket) -> None:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with contextlib.suppress(OSError):
            super().dump_bytecode(bucket)


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        bytecode_cache=_Compiled(),
        auto_reload=False,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"svg": svg, "wording": wording, "counted": counted}
    return environment


def macros(template: str) -> Any:
    return _environment().get_template(template).module


def check_page(path: str | os.PathLike[str]) -> Path:
    """Refuse, before any work, a path that is not for a page."""
    page = Path(path).expanduser()
    require(
        page.suffix.lower() in (".html", ".htm") and not os.path.isdir(page),  # noqa: PTH112
        f"The page must be a file whose name ends in .html, not {page}.",
    )
    check_name(page)
    check_writable(page.absolute().parent)
    return page


def write_page(path: Path, template: str, **content: Any) -> Path:
    style, script = ((_TEMPLATES / name).read_text("utf-8") for name in ("page.css", "page.js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    own = {"style": Markup(style), "script": Markup(script), "digest": Markup(digest)}
    html = _environment().get_template(template).render(content | own)
    with writing_errors(), written_whole(path) as draft:
        draft.write_bytes(html.encode(errors="replace"))
    return path


def packed(fragments: Mapping[str, str]) -> Markup:
    """Pieces of the page that its script unpacks when the reader asks for them."""
    text = json.dumps(fragments, ensure_ascii=False).encode(errors="replace")
    return Markup(base64.b64encode(gzip.compress(text, 6, mtime=0)).decode())
