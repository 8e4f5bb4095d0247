"""The paper that a job's plain text is broken into pages for."""

from firmware.printer.base.board import Board
from firmware.printer.jobs.job import Document, Job
from firmware.printer.tickets.media import dimensions
from firmware.printer.tickets.ticket import merge
from firmware.render.layout import QUARTER_TURNS, ROTATIONS, Box
from firmware.render.page_setup import page_setup_of
from firmware.render.side import TextPaper


def text_paper(board: Board, job: Job, document: Document) -> TextPaper:
    """Returns the paper that a text document is broken into pages for.

    The job has its `defaults`, so this stays the same, and with it the number of pages.

    Overrides and a proof's paper name pages, so they cannot also decide where pages end.
    """
    asked = merge(job.ticket, document.ticket)
    style = page_setup_of(board, job.defaults or {}, asked, job.offered)
    width, length = style.side.width, style.side.length
    left, top, right, bottom = style.side.margins
    # The page is turned onto the sheet, so the sheet's margins are turned back onto the page.
    back = ROTATIONS[-QUARTER_TURNS.get(style.orientation or 0, 0)]
    inside = Box(left, top, width - left - right, length - top - bottom).turned(back, width, length)
    if back.transpose:
        width, length = length, width
    right, bottom = width - inside.x - inside.width, length - inside.y - inside.height
    shares_side = style.booklet or style.side.number_up > 1
    roll = style.paper.media.continuous and not back.transpose and not shares_side
    if roll and board.custom:  # a text is cut as seldom as the board allows
        length = max(length, (dimensions(board.custom[1]) or (0, 0))[1])
    return TextPaper(width, length, (inside.x, inside.y, right, bottom), roll)
