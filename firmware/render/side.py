"""The descriptions of documents, pages and sides that the main process and workers exchange.

Lengths are in hundredths of a millimetre, as in IPP. Workers import this, so it stays light.
"""

from typing import NamedTuple

DEPTHS = {"black_1": 1, "sgray_8": 8, "srgb_8": 24}  # bits a pixel

FORMAT_ERROR = "document-format-error"
UNPRINTABLE = "document-unprintable-error"
PASSWORD_ERROR = "document-password-error"
PERMISSION_ERROR = "document-permission-error"
ACCESS_ERROR = "document-access-error"
UNSUPPORTED_FORMAT = "unsupported-document-format"
IN_JOINED_FILE = "in file"  # starts the message of an error in one of several joined files


class TextPaper(NamedTuple):
    """The paper that plain text is broken into lines and pages for, as its reader holds it."""

    width: int = 21000
    length: int = 29700
    margins: tuple[int, int, int, int] = (0, 0, 0, 0)  # left, top, right, bottom
    roll: bool = False  # a page ends with its last line, and `length` is the most


class Source(NamedTuple):
    """A document's file, and what it takes to open it.

    With a key, the file is in the sealed chunks of `firmware.sealing.chunks`.
    """

    path: str
    key: bytes | None = None
    format: str = "application/octet-stream"
    password: bytes = b""
    paper: TextPaper | None = None  # for a format that has no pages of its own


class PageHint(NamedTuple):
    """The paper that a page was made for; used where the ticket is silent."""

    width: int
    length: int
    sides: str = "one-sided"
    picture: bool = False  # made for no paper: the size is only the picture's own
    stated: bool = False  # a picture whose file states that size
    # A raster page's MediaPosition, MediaType and MediaColor (PWG 5102.4 section 4.3.3).
    position: int = 0
    type: str = ""
    color: str = ""


class Contents(NamedTuple):
    """What inspecting a document found: its format and its pages."""

    format: str  # as detected
    pages: int
    hints: tuple[PageHint, ...] = ()  # one a page, or none
    offsets: tuple[int, ...] = ()  # where each page starts, if the format needs that, or none
    color: bool = True  # false where the format shows that every page is grey
    starts: tuple[int, ...] = ()  # of files joined end to end, each later one's first page
    has_unread_file: bool = False  # another is joined to it, and will not be printed


UNREAD_FILE = "Another file was joined to the document and not printed. Send one file in each job."


class Page(NamedTuple):
    """One page of a document, and how it is to be placed on a side."""

    document: int  # an index into the job's sources
    number: int  # from 1
    orientation: int | None = None  # orientation-requested; None turns the page to fit
    scaling: str = "auto"  # print-scaling
    half: int = 0  # of a booklet's side: 1 is the reader's left, and 2 the right
    # On a roll, the plan places the page: quarter turns, then x, y, width and height, in the
    # pixels of `with_square_pixels`.
    spot: tuple[int, int, int, int, int] | None = None


class Side(NamedTuple):
    """One side of a sheet. With neither pages nor a banner, it is blank."""

    width: int
    length: int
    margins: tuple[int, int, int, int]  # left, top, right, bottom
    dpi: int
    pixels: str  # what the engine takes: black_1, sgray_8 or srgb_8
    pages: tuple[Page, ...] = ()
    number_up: int = 1
    bi_level: bool = False  # threshold, where there would be greys or a halftone
    quality: int = 4  # print-quality
    optimize: str = "auto"  # print-content-optimize
    intent: str = "auto"  # print-rendering-intent, for embedded ICC profiles
    gamma: float = 1.0  # the board's tone curve, against dot gain; 1 leaves tones alone
    flip_x: bool = False  # applied last, for an engine's back sides
    flip_y: bool = False
    banner: tuple[tuple[str, str], ...] = ()  # labelled lines; the first is the title
    feed_dpi: int = 0  # down the side, if that is not `dpi`
    mode: str = ""  # see `firmware.printer.base.board.PrintMode`


def side_size(side: Side) -> tuple[int, int, int]:
    """Width and height in pixels, and bytes a line. Rounds down, as CUPS does."""
    width = max(1, side.width * side.dpi // 2540)
    height = max(1, side.length * (side.feed_dpi or side.dpi) // 2540)
    return width, height, (width * DEPTHS[side.pixels] + 7) // 8


def with_square_pixels(side: Side) -> Side:
    """Returns the side at the finer of its two resolutions, in which pages are placed."""
    return side._replace(dpi=max(side.dpi, side.feed_dpi), feed_dpi=0)


def missing_characters_warning(side: Side, characters: str) -> str:
    """Returns a sentence that warns the job's owner of characters that were not drawn.

    It gives code points, as no font here has the characters.
    """
    known = [f"U+{ord(each):04X}" for each in characters if each != "\ufffd"]
    named = f" ({', '.join(known[:4])}{' and more' * (len(known) > 4)})" if known else ""
    where = f"page {side.pages[0].number}" if len(side.pages) == 1 else "a sheet"
    return f"Some characters could not be drawn, first on {where}: no font has them{named}."


class DocumentError(Exception):
    """A document cannot be printed. `reason` is the job-state-reasons keyword that says why."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason
