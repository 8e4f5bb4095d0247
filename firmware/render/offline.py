"""Renders one document to a PWG Raster file: the usual pipeline, with no server or engine."""

import time
from collections.abc import Callable, Mapping
from itertools import tee
from pathlib import Path
from typing import Any, BinaryIO

from firmware.printer.base.board import Board
from firmware.printer.documents import charsets
from firmware.printer.jobs.job import Document, Job
from firmware.printer.jobs.job_request import known_format
from firmware.printer.tickets import ticket
from firmware.printer.tickets.capabilities import Capabilities
from firmware.render.imposition import Sheet
from firmware.render.plan import Plan
from firmware.render.pool import Renderer
from firmware.render.side import Side, Source, side_size
from firmware.render.text_paper import text_paper
from native.raster import PwgFile


async def render_file(
    renderer: Renderer,
    path: Path,
    output: BinaryIO,
    board: Board,
    attributes: Mapping[str, Any],
    progress: Callable[[int, int], None],
    warn: Callable[[str], None] = lambda _: None,
) -> int:
    """Renders a file to `output`, and returns the number of sides.

    Raises Refusal or DocumentError.
    """
    asked = dict(attributes)
    declared = asked.pop("document-format", "application/octet-stream")
    if charsets.declared_charset(declared):
        known_format(declared)
    source = Source(str(path), None, declared, asked.pop("document-password", b""))
    name, owner = asked.pop("job-name", path.name), asked.pop("requesting-user-name", "anonymous")
    capabilities = Capabilities(board, {})
    checked = ticket.check(asked, capabilities, fidelity=True).ticket
    ticket.refuse_conflicts(checked)
    job = Job(
        1,
        "",
        name,
        owner,
        authenticated=False,
        created=time.time(),
        ticket=checked,
        documents=(Document(1, "", 0, 0, None),),
        defaults=capabilities.default_ticket(),
        offered=capabilities.offered_to_pages(),
    )
    source = source._replace(paper=text_paper(board, job, job.documents[0]))
    async with renderer.job([source]) as worker:
        plan = Plan(board, job, [await worker.inspect(0)])
        total = sum(len(sheet.sides) for sheet in plan.sheets())
        to_draw, to_write = tee((sheet, side) for sheet in plan.sheets() for side in sheet.sides)
        file = PwgFile(output)
        async with worker.draw((side for _, side in to_draw), plan.ticket["copies"] > 1) as drawn:
            for done, (sheet, side) in enumerate(to_write):
                progress(done, total)
                start_page(file, sheet, side, total)
                file.check(await drawn.send_next(file))
    progress(total, total)
    for warning in drawn.warnings:
        warn(warning)
    return total


def start_page(file: PwgFile, sheet: Sheet, side: Side, total: int) -> None:
    """Writes the PWG Raster header of a side. `total` is the number of sides in the file."""
    paper = sheet.paper
    file.start_page(
        *side_size(side)[:2],
        side.dpi,
        side.pixels,
        paper.media.source,
        duplex=paper.sides != "one-sided",
        tumble=paper.sides == "two-sided-short-edge",
        flip_x=side.flip_x,
        flip_y=side.flip_y,
        media_name=paper.media.name,
        media_type=paper.media.type,
        media_width=paper.media.width,
        media_length=paper.media.length,
        quality=side.quality,
        feed_dpi=side.feed_dpi,
        total_pages=total,
    )
