"""Templates and static files. Whatever a template inserts is escaped."""

import zlib
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2

from firmware import __version__
from firmware.web import labels

_HERE = files("firmware.web")
_TYPES = {"css": "text/css; charset=utf-8", "js": "text/javascript", "svg": "image/svg+xml"}


class StaticFile(NamedTuple):
    """A file from `static/`, held in memory."""

    media_type: str
    content: bytes
    url: str  # changes with the content, so browsers can keep it


@cache
def static_files() -> dict[str, StaticFile]:
    found = {}
    for file in (_HERE / "static").iterdir():
        if media_type := _TYPES.get(file.name.rpartition(".")[2]):
            content = file.read_bytes()
            url = f"/static/{file.name}?v={zlib.crc32(content):x}"
            found[file.name] = StaticFile(media_type, content, url)
    return found


_environment = jinja2.Environment(
    loader=jinja2.FunctionLoader(lambda name: (_HERE / "templates" / name).read_text("utf-8")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_environment.globals.update(version=__version__, static=lambda name: static_files()[name].url)
_environment.filters.update(
    counted=labels.counted,
    label=labels.label,
    size=labels.size,
    number="{:,}".format,
    iso_time=lambda moment: labels.on_calendar(moment).isoformat(),
    local_time=lambda moment: f"{labels.on_calendar(moment):%Y-%m-%d %H:%M:%S}",
)


def compile_shared_templates() -> None:
    for name in ("base", "pieces", "job-pieces", "status"):
        _environment.get_template(f"{name}.html")


def render(template: str, /, **values: Any) -> str:
    return _environment.get_template(template).render(values)
