"""Serves the printer's files over HTTP: its icons, the strings that name values, and the PPD."""

import io
from functools import lru_cache

import trio

from firmware.http.messages import Request, Response
from firmware.ipp.options import ENUMS
from firmware.operations import cups_ppd
from firmware.printer.attributes.description import ICON_SIZES, STRINGS_PATH
from firmware.printer.base.board import Board
from firmware.printer.printer import Printer
from firmware.printer.state.conditions import CONDITIONS
from firmware.printer.tickets import media

_ICONS = {f"/icons/{size}.png": size for size in ICON_SIZES}
_NAMED = (
    "finishing-template",
    "job-hold-until",
    "job-sheets",
    "media-color",
    "media-source",
    "media-type",
    "output-bin",
    "print-color-mode",
    "print-content-optimize",
    "print-scaling",
    "sides",
)
_LABELS = {
    "by-pass-tray": "Bypass tray",
    "main": "Main tray",
    "alternate": "Second tray",
    "auto": "Automatic",
}


def label(keyword: str) -> str:
    """The English label of a keyword."""
    if media.dimensions(keyword):
        return media.size_label(keyword)
    return _LABELS.get(keyword, keyword.replace("-", " ").capitalize())


async def resource(request: Request, printer: Printer) -> Response | None:
    """The response to a request for one of these files, or None for any other request."""
    path = request.path.lower()
    if request.method not in ("GET", "HEAD"):
        return None
    if path in _ICONS:
        headers = {"Content-Type": "image/png", "Cache-Control": "max-age=86400"}
    elif path == STRINGS_PATH:
        headers = {"Content-Type": "text/strings; charset=utf-8"}
    elif path == cups_ppd.PATH:
        headers = {"Content-Type": "application/vnd.cups-ppd"}
        return Response(200, headers, cups_ppd.ppd(printer.settings.capabilities))
    else:
        return None
    return Response(200, headers, await content(printer, path))


async def content(printer: Printer, path: str) -> bytes:
    if path in _ICONS:
        return await trio.to_thread.run_sync(icon, printer.board.icon, _ICONS[path])
    return strings(printer.board, printer.settings.capabilities.attributes()).encode()


def strings(board: Board, supported: dict[str, list[str]]) -> str:
    """The text of the printer's message catalogue (PWG 5100.13)."""
    entries = {f"media.{name}": label(name) for name in board.sizes}
    for name in _NAMED:
        entries |= {f"{name}.{value}": label(value) for value in supported[f"{name}-supported"]}
    for name, codes in ENUMS.items():
        entries |= {f"{name}.{code}": label(keyword) for keyword, code in codes.items()}
    for name, condition in CONDITIONS.items():
        entries[f"printer-state-reasons.{name}"] = condition.title
        entries[f"printer-state-reasons.{name}._tooltip"] = condition.remedy
    entries |= {f"preset-name.{each['preset-name']}": each["preset-name"] for each in board.presets}
    return "".join(f"{_quoted(key)} = {_quoted(text)};\n" for key, text in entries.items())


def _quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    return f'"{escaped}"'


@lru_cache(maxsize=len(ICON_SIZES))
def icon(path: str, size: int) -> bytes:
    """The printer's icon as a PNG: the board's picture or a plain one, on a transparent square."""
    from PIL import Image, ImageDraw, ImageOps

    if path:
        picture = Image.open(path).convert("RGBA")
    else:
        picture = Image.new("RGBA", (1024, 1024))
        draw = ImageDraw.Draw(picture)
        draw.rectangle((272, 120, 752, 420), "white", "#94a3b8", 14)
        draw.rounded_rectangle((96, 360, 928, 760), 72, "#1e3a5f")
        draw.ellipse((788, 430, 844, 486), "#34d399")
        draw.rounded_rectangle((208, 580, 816, 640), 24, "#0f1f33")
        draw.rectangle((272, 610, 752, 920), "white", "#94a3b8", 14)
        for top, right in ((700, 680), (770, 680), (840, 560)):
            draw.rounded_rectangle((344, top, right, top + 24), 12, "#64748b")
    png = io.BytesIO()
    ImageOps.pad(picture, (size, size), Image.Resampling.LANCZOS).save(png, "PNG")
    return png.getvalue()
