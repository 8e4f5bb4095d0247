"""The log page, and the log as a text file."""

import logging
from datetime import datetime

from firmware.http.messages import Response
from firmware.http.pieces import Pieces
from firmware.web.context import RequestContext, download
from firmware.web.paging import page_of
from firmware.web.routes import administrators, route


@route("GET", "/log", administrators)
async def log_page(context: RequestContext) -> Response:
    problems = context.query.get("only") == "problems"
    least = logging.WARNING if problems else logging.INFO
    lines = [line for line in reversed(context.site.log_buffer.lines()) if line.level >= least]
    page = await page_of(lines, context.query.get("page"), 100)
    return context.page("log", page=page, problems=problems, level_name=logging.getLevelName)


@route("GET", "/log.txt", administrators)
async def log_file(context: RequestContext) -> Response:
    lines = (
        f"{datetime.fromtimestamp(time):%Y-%m-%d %H:%M:%S} {logging.getLevelName(level)} {text}\n"
        for time, level, text in context.site.log_buffer.lines()
    )
    body = Pieces(line.encode(errors="replace") for line in lines)
    return download("platen-log.txt", "text/plain; charset=utf-8", body)
