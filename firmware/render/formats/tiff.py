"""Reads TIFF, with all its pages."""

import math
from collections.abc import Iterable

from PIL import Image

from firmware.printer.documents.formats import TIFF
from firmware.render import limits
from firmware.render.formats import joined
from firmware.render.formats.base import File, arrange, check_page_count
from firmware.render.formats.photo import image_rows, turn_for
from firmware.render.formats.resolution import PictureResolution, check_picture_size, picture_extent
from firmware.render.formats.tiff_directory import TiffDirectory, TiffFile, TiffTag
from firmware.render.formats.tiff_pixels import Pixels
from firmware.render.layout import SAME_SIZE, Extent, Placement, Turn
from firmware.render.side import UNSUPPORTED_FORMAT, Contents, DocumentError, PageHint
from firmware.render.style import Style
from native.raster.pipeline import Rows

REDUCED, MASK = 1, 4  # bits of NewSubfileType
OLD_REDUCED = 2  # a value of SubfileType
NO_UNIT, INCH, CENTIMETRE = 1, 2, 3
OFFICE_PAPER = [
    *((14800, 21000), (21000, 29700), (29700, 42000)),  # A5 to A3
    *((21590, 27940), (21590, 35560), (27940, 43180)),  # Letter, Legal and Tabloid
]


class TiffPage:
    """A page of a TIFF, as a `Picture`."""

    def __init__(self, directory: TiffDirectory) -> None:
        self._directory = directory
        check_picture_size(directory.number(TiffTag.WIDTH), directory.number(TiffTag.LENGTH))
        self._pixels = Pixels(directory)
        self._upright = turn_for(directory.number(TiffTag.ORIENTATION))
        self.color = self._pixels.mode != "L"
        unit = directory.number(TiffTag.RESOLUTION_UNIT, INCH)
        x, y = (
            directory.real(tag) * (2.54 if unit == CENTIMETRE else 1)
            for tag in (TiffTag.X_RESOLUTION, TiffTag.Y_RESOLUTION)
        )
        extent = picture_extent(
            self._pixels.size, PictureResolution(x, y, unit != NO_UNIT), self._upright
        )
        # A fax, or the scan of a whole sheet, is a page with margins of its own, as a PDF's is.
        is_page = directory.number(TiffTag.BITS_PER_SAMPLE, 1) == 1 or _is_office_paper(extent)
        self.extent = extent._replace(physical=extent.stated and is_page)

    def hint(self) -> PageHint:
        extent = self.extent
        width, length = (max(round(each), 1) for each in (extent.width, extent.height))
        return PageHint(width, length, picture=not extent.physical, stated=extent.stated)

    def rows(self, placement: Placement, style: Style) -> Rows:
        turn = self._upright.then(placement.turn)
        whole = placement.whole.transposed() if turn.transpose else placement.whole
        (width, height), mode = self._pixels.size, self._pixels.mode
        profile, bands = self._directory.data(TiffTag.ICC_PROFILE), self._pixels.bands()
        if style.grey and mode == "RGB" and not profile:
            mode, bands = "L", (band.convert("L") for band in bands)
        held = width * height * (1 if mode == "L" else 4)
        spare = min(width // whole.width, height // whole.height)
        factor = max(spare, math.ceil(math.sqrt(held / (limits.PICTURE_MEMORY // style.share))))
        image = Image.new(mode, (-(-width // factor), -(-height // factor)))
        _paste_shrunk(image, bands, factor)
        rows = image_rows(image, turn, profile, style.intent)
        return arrange(rows, placement._replace(turn=Turn()), style)


class TiffDocument:
    """An open TIFF document."""

    def __init__(self, file: File) -> None:
        self._tiff = TiffFile(file)

    def inspect(self) -> Contents:
        offsets, end = self._survey()
        hints, color = [], False
        for offset in offsets:
            page = self.page(0, offset)
            color |= page.color
            hints.append(page.hint())
        unread = joined.is_a_file(joined.leading_bytes(self._tiff.file, end))
        return Contents(TIFF, len(offsets), tuple(hints), tuple(offsets), color, (), unread)

    def page(self, number: int, offset: int) -> TiffPage:
        return TiffPage(TiffDirectory(self._tiff, offset))

    def _survey(self) -> tuple[list[int], int]:
        """Returns the offset of each page's directory, and that of the TIFF's end.

        Thumbnails and masks are not pages, unless the file has nothing else.
        """
        pages: list[int] = []
        thumbnails: list[int] = []
        end = 0
        for directory in self._tiff.directories():
            end = max(end, directory.end())
            kind = directory.number(TiffTag.NEW_SUBFILE_TYPE)
            reduced = kind & REDUCED or directory.number(TiffTag.SUBFILE_TYPE) == OLD_REDUCED
            # A camera puts a thumbnail first, and hangs its sensor's data from that.
            if TiffTag.DNG_VERSION in directory or (
                reduced and not pages and TiffTag.SUB_DIRECTORIES in directory
            ):
                message = "the document is a camera's raw picture; export it as JPEG"
                raise DocumentError(UNSUPPORTED_FORMAT, message)
            if not kind & MASK:
                (thumbnails if reduced else pages).append(directory.offset)
                check_page_count(max(len(pages), len(thumbnails)))
        check_page_count(len(pages or thumbnails))
        return pages or thumbnails, end


def _is_office_paper(extent: Extent) -> bool:
    short, long = sorted((extent.width, extent.height))
    return any(max(abs(short - x), abs(long - y)) <= SAME_SIZE for x, y in OFFICE_PAPER)


def _paste_shrunk(image: Image.Image, bands: Iterable[Image.Image], factor: int) -> None:
    """Fills an image with the bands, each shrunk by `factor`.

    Rows that are left over from a band are averaged together with those of the next.
    """
    top, rest = 0, None
    for band in bands:
        if rest:
            joined = Image.new(band.mode, (band.width, rest.height + band.height))
            joined.paste(rest)
            joined.paste(band, (0, rest.height))
            band = joined
        rows = band.height - band.height % factor
        if rows:
            image.paste(band.reduce(factor, (0, 0, band.width, rows)), (0, top))
        top += rows // factor
        rest = band.crop((0, rows, band.width, band.height)) if rows < band.height else None
    if rest:
        image.paste(rest.reduce(factor), (0, top))
