"""The log."""

import logging
from datetime import datetime

from firmware.http.messages import Response
from firmware.web.paging import page_of
from firmware.web.routes import administrators, route
from firmware.web.visit import Visit, download


@route("GET", "/log", administrators)
async def log_page(visit: Visit) -> Response:
    problems = visit.query.get("only") == "problems"
    least = logging.WARNING if problems else logging.INFO
    lines = [line for line in reversed(visit.site.logbook.lines()) if line.level >= least]
    page = await page_of(lines, visit.query.get("page"), 100)
    return visit.page("log", page=page, problems=problems, level_name=logging.getLevelName)


@route("GET", "/log.txt", administrators)
async def log_file(visit: Visit) -> Response:
    text = "".join(
        f"{datetime.fromtimestamp(time):%Y-%m-%d %H:%M:%S} {logging.getLevelName(level)} {text}\n"
        for time, level, text in visit.site.logbook.lines()
    )
    return download("platen-log.txt", "text/plain; charset=utf-8", text.encode(errors="replace"))
