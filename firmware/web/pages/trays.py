"""Telling the printer what paper is in each tray."""

from firmware.http.messages import Response
from firmware.printer import media
from firmware.web import levels, words
from firmware.web.fields import choices
from firmware.web.forms import Form, bad, read_form
from firmware.web.routes import not_found, operators, route
from firmware.web.visit import Visit


def _loaders(visit: Visit) -> None:
    if visit.parts.fleet:
        raise not_found()
    operators(visit)


@route("GET", "/trays", _loaders)
async def trays(visit: Visit) -> Response:
    board = visit.printer.board
    loaded = levels.trays(visit.printer)
    sizes = dict.fromkeys([*board.sizes, *(each.paper.name for each in loaded)])
    return visit.page(
        "trays",
        trays=loaded,
        sizes=choices("media", sizes),
        types=choices("media-type", board.types),
        colors=choices("media-color", board.colors),
    )


@route("POST", "/trays", _loaders)
async def load(visit: Visit) -> Response:
    form = await read_form(visit.request)
    members = ("media-source", "media-size-name", "media-type", "media-color")
    col = {name: form[name] for name in members if form[name]}
    if form["width"] or form["length"]:
        col["media-size-name"] = _custom_size(visit, form)
    await visit.printer.settings.change({"media-col-ready": [col]}, visit.user)
    return visit.done(f"{words.label(form['media-source'])} is saved.", then="/trays")


def _custom_size(visit: Visit, form: Form) -> str:
    board = visit.printer.board
    size = f"{form['width']}x{form['length']}mm".replace(",", ".")
    paper = media.Catalog(board, media.board_media_names(board)).named(f"custom_size_{size}")
    if paper is None:
        bounds = " to ".join(map(media.size_label, board.custom or ()))
        raise bad(f"Give a width and a length in millimeters{bounds and ', from '}{bounds}.")
    return paper.name
