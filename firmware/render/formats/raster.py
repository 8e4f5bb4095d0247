"""Reads PWG Raster and Apple's URF."""

from firmware.render.formats.base import File, arrange, check_page_count
from firmware.render.layout import Extent, Placement, Turn
from firmware.render.side import FORMAT_ERROR, Contents, DocumentError, PageHint
from firmware.render.style import Style
from native.raster.pipeline import Rows, Stream, StreamPage

PWG, URF = "image/pwg-raster", "image/urf"
_HEADER_SIZES = {PWG: 1796, URF: 32}


class RasterPage:
    """A page of PWG Raster or URF, as a `Picture`."""

    def __init__(self, stream: Stream, page: StreamPage) -> None:
        self._stream = stream
        self._page = page
        (width, height), (x_dpi, y_dpi) = page.pixels, page.dpi
        self.extent = Extent(width * 2540 / x_dpi, height * 2540 / y_dpi, imposed=True)

    def hint(self) -> PageHint:
        edge = "short" if self._page.tumble else "long"
        sides = f"two-sided-{edge}-edge" if self._page.duplex else "one-sided"
        page, size = self._page, (round(self.extent.width), round(self.extent.height))
        return PageHint(
            *size, sides, position=page.media_position, type=page.media_type, color=page.media_color
        )

    def rows(self, placement: Placement, style: Style) -> Rows:
        turn = Turn(*self._page.flips).then(placement.turn)
        return arrange(self._stream.rows(self._page), placement._replace(turn=turn), style)


class RasterDocument:
    """An open PWG Raster or URF document."""

    def __init__(self, file: File, format: str) -> None:
        self._file = file
        self._format = format

    def inspect(self) -> Contents:
        """Counts pages by walking every line, since clients leave the headers' count 0 or wrong."""
        stream = Stream(self._file, self._format == URF)
        hints: list[PageHint] = []
        offsets, color = [0], False
        starts: list[int] = []
        while page := stream.page(offsets[-1]):
            hints.append(RasterPage(stream, page).hint())
            if offsets[-1] and page.lines_at - offsets[-1] > _HEADER_SIZES[self._format]:
                starts.append(len(hints))  # a file's preamble came before the page's header
            color |= page.color
            check_page_count(len(hints))
            offsets.append(stream.skip(page))
        check_page_count(len(hints))
        return Contents(
            self._format, len(hints), tuple(hints), tuple(offsets[:-1]), color, tuple(starts)
        )

    def page(self, number: int, offset: int) -> RasterPage:
        # Pages that lie side by side are read in turns, so each has a window of its own.
        stream = Stream(self._file, self._format == URF)
        if page := stream.page(offset):
            return RasterPage(stream, page)
        raise DocumentError(FORMAT_ERROR, f"page {number} is missing")
