"""The page for telling the printer what paper is in each tray."""

from firmware.http.messages import Response
from firmware.printer.tickets import media
from firmware.web import labels, levels
from firmware.web.context import RequestContext
from firmware.web.fields import choices
from firmware.web.forms import Form, bad, read_form
from firmware.web.routes import not_found, operators, route


def _loaders(context: RequestContext) -> None:
    if context.parts.fleet:
        raise not_found()
    operators(context)


@route("GET", "/trays", _loaders)
async def trays(context: RequestContext) -> Response:
    board = context.printer.board
    loaded = levels.trays(context.printer)
    sizes = dict.fromkeys([*board.sizes, *(each.paper.name for each in loaded)])
    return context.page(
        "trays",
        trays=loaded,
        sizes=choices("media", sizes),
        types=choices("media-type", board.types),
        colors=choices("media-color", board.colors),
    )


@route("POST", "/trays", _loaders)
async def load(context: RequestContext) -> Response:
    form = await read_form(context.request)
    members = ("media-source", "media-size-name", "media-type", "media-color")
    col = {name: form[name] for name in members if form[name]}
    if form["width"] or form["length"]:
        col["media-size-name"] = _custom_size(context, form)
    await context.printer.settings.change({"media-col-ready": [col]}, context.user)
    return context.done(f"{labels.label(form['media-source'])} is saved.", then="/trays")


def _custom_size(context: RequestContext, form: Form) -> str:
    board = context.printer.board
    size = f"{form['width']}x{form['length']}mm".replace(",", ".")
    paper = media.Catalog(board, media.board_media_names(board)).named(f"custom_size_{size}")
    if paper is None:
        bounds = " to ".join(map(media.size_label, board.custom or ()))
        raise bad(f"Give a width and a length in millimeters{bounds and ', from '}{bounds}.")
    return paper.name
