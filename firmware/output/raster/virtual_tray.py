"""Reads the pages that the virtual engine has printed, and shows them as PNG or PDF."""

import io
import struct
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from native.raster.pipeline import Filter, Rectangle, Stream, StreamError

if TYPE_CHECKING:
    from PIL import Image

HEADER_SIZE = 1796
TYPES = {(3, 1): "black_1", (18, 8): "sgray_8", (19, 24): "srgb_8"}  # by colour space and depth
BAND_ROWS = 64


class PrintedPage(NamedTuple):
    """A page of a PWG Raster file. Its pixels are read when they are asked for."""

    path: Path
    offset: int
    width: int
    height: int
    dpi: int
    pixels: str  # black_1, sgray_8, srgb_8 or other
    mode: str  # as Pillow gets it: L or RGB
    points: tuple[int, int]  # the size of the sheet
    media: str
    media_type: str
    media_position: int
    duplex: bool
    tumble: bool
    flip_x: bool
    flip_y: bool
    quality: int
    total_pages: int
    vendor_data: bytes
    feed_dpi: int = 0  # down the page, if that is not `dpi`

    def bands(self, size: tuple[int, int] | None = None) -> Iterator["Image.Image"]:
        """Yields the page in bands from the top, in L or RGB, scaled to `size` if that is given."""
        from PIL import Image

        width, height = size or (self.width, self.height)
        with io.FileIO(self.path) as file:
            stream = Stream(file, urf=False)
            page = stream.page(self.offset)
            if not page:
                raise StreamError("the page has gone", malformed=True)
            rows = stream.rows(page)
            rows.scale(width, height, Rectangle(0, 0, width, height), Filter.LINEAR)
            for top in range(0, height, BAND_ROWS):
                count = min(BAND_ROWS, height - top)
                yield Image.frombytes(self.mode, (width, count), rows.read(top, count))

    def image(self, size: tuple[int, int] | None = None) -> "Image.Image":
        """The whole page as an image in L or RGB. At full size a colour A4 page takes 140 MB."""
        from PIL import Image

        whole = Image.new(self.mode, size or (self.width, self.height))
        for index, band in enumerate(self.bands(size)):
            whole.paste(band, (0, index * BAND_ROWS))
        return whole

    def size_at(self, dpi: float | None) -> tuple[int, int]:
        """The size in square pixels, at that resolution or else at most the page's own."""
        factor = min(dpi / self.dpi, 1) if dpi else 1
        return max(round(self.width * factor), 1), max(round(self.square_height * factor), 1)

    @property
    def square_height(self) -> float:
        return self.height * self.dpi / (self.feed_dpi or self.dpi)


def read_pages(path: Path) -> list[PrintedPage]:
    """The pages of a PWG Raster file. Raises StreamError if it is malformed or cut short."""
    pages = []
    with io.FileIO(path) as file:
        stream, offset = Stream(file, urf=False), 0
        while page := stream.page(offset):
            file.seek(page.lines_at - HEADER_SIZE)
            pages.append(_describe(path, offset, file.read(HEADER_SIZE)))
            offset = stream.skip(page)
    return pages


def job_pages(folder: Path) -> list[PrintedPage]:
    """The sides in a job's folder of the tray, in the order in which they were printed."""
    files = [path for path in folder.glob("*.pwg") if path.stem.isdecimal()]
    return [
        page for path in sorted(files, key=lambda path: int(path.stem)) for page in read_pages(path)
    ]


def thumbnail(page: PrintedPage, longest: int = 400) -> bytes:
    """The page as a PNG whose longer side has at most `longest` pixels."""
    png = io.BytesIO()
    write_png(page, png, longest * page.dpi / max(page.width, page.square_height))
    return png.getvalue()


def write_pngs(pages: Iterable[PrintedPage], folder: Path, dpi: int | None = None) -> list[Path]:
    """Writes 0001.png and so on, at the pages' own resolution or a lower one."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for number, page in enumerate(pages, 1):
        paths.append(folder / f"{number:04}.png")
        with paths[-1].open("wb") as file:
            write_png(page, file, dpi)
    return paths


def write_png(page: PrintedPage, file: BinaryIO, dpi: float | None = None) -> None:
    """Writes the page as a PNG, band by band, since Pillow would want it all in memory."""

    def chunk(kind: bytes, data: bytes) -> None:
        file.write(
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    size = page.size_at(dpi)
    bits, channels, data = _deflated(page, size)
    file.write(b"\x89PNG\r\n\x1a\n")
    chunk(b"IHDR", struct.pack(">2I5B", *size, bits, channels - 1, 0, 0, 0))
    per_metre = round(page.dpi * size[0] / page.width / 0.0254)
    chunk(b"pHYs", struct.pack(">2IB", per_metre, per_metre, 1))
    for piece in data:
        chunk(b"IDAT", piece)
    chunk(b"IEND", b"")


def write_pdf(pages: Iterable[PrintedPage], file: BinaryIO, dpi: int | None = None) -> None:
    """Writes the pages as one PDF, each at the size of its sheet, with lossless compression."""
    position = file.write(b"%PDF-1.4\n%\xb5\xb6\n")
    offsets: dict[int, int] = {}

    def add(number: int, body: str, stream: Iterable[bytes] | None = None) -> int:
        nonlocal position
        offsets[number] = position
        position += file.write(f"{number} 0 obj\n{body}\n".encode())
        length = 0
        if stream is not None:
            position += file.write(b"stream\n")
            length = sum(map(file.write, stream))
            position += length + file.write(b"\nendstream\n")
        position += file.write(b"endobj\n")
        return length

    kids = []
    for page in pages:
        first, size = 3 + len(offsets), page.size_at(dpi)
        bits, channels, data = _deflated(page, size)
        layout = f"/BitsPerComponent {bits}"
        length = add(
            first,
            f"<</Subtype/Image/Width {size[0]}/Height {size[1]}{layout}/Length {first + 1} 0 R"
            f"/ColorSpace/Device{'RGB' if channels == 3 else 'Gray'}/Filter/FlateDecode"
            f"/DecodeParms<</Predictor 15/Colors {channels}/Columns {size[0]}{layout}>>>>",
            data,
        )
        add(first + 1, str(length))
        width, height = (
            f"{pixels * 72 / page.dpi:.3f}" for pixels in (page.width, page.square_height)
        )
        content = f"{width} 0 0 {height} 0 0 cm /Side Do".encode()
        add(first + 2, f"<</Length {len(content)}>>", [content])
        add(
            first + 3,
            f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 {width} {height}]/Contents {first + 2} 0 R"
            f"/Resources<</XObject<</Side {first} 0 R>>>>>>",
        )
        kids.append(f"{first + 3} 0 R")
    add(1, "<</Type/Catalog/Pages 2 0 R>>")
    add(2, f"<</Type/Pages/Count {len(kids)}/Kids[{' '.join(kids)}]>>")
    count = len(offsets) + 1
    table = "".join(f"{offsets[number]:010} 00000 n \n" for number in range(1, count))
    file.write(f"xref\n0 {count}\n0000000000 65535 f \n{table}".encode())
    file.write(f"trailer\n<</Size {count}/Root 1 0 R>>\nstartxref\n{position}\n%%EOF\n".encode())


def _deflated(page: PrintedPage, size: tuple[int, int]) -> tuple[int, int, Iterator[bytes]]:
    """Bits a sample, samples a pixel, and the pixels in the form that PNG and PDF share."""
    from PIL import Image

    dots = page.pixels == "black_1" and size == (page.width, page.height)

    def pieces() -> Iterator[bytes]:
        deflater = zlib.compressobj(2)
        for band in page.bands(size):
            pixels = (band.convert("1", dither=Image.Dither.NONE) if dots else band).tobytes()
            stride = len(pixels) // band.height
            rows = (b"\0" + pixels[at : at + stride] for at in range(0, len(pixels), stride))
            if piece := deflater.compress(b"".join(rows)):
                yield piece
        yield deflater.flush()

    return 1 if dots else 8, len(page.mode), pieces()


def _describe(path: Path, offset: int, header: bytes) -> PrintedPage:
    """Reads a PWG Raster page header.

    The offsets are those of `pwg_field` in native/raster/codecs/pwg_header.h.
    """

    def number(at: int) -> int:
        return int.from_bytes(header[at : at + 4], signed=True)

    def text(at: int) -> str:
        return header[at : at + 64].partition(b"\0")[0].decode(errors="replace")

    return PrintedPage(
        path,
        offset,
        width=number(372),
        height=number(376),
        dpi=number(276),
        feed_dpi=0 if number(280) == number(276) else number(280),
        pixels=TYPES.get((number(400), number(388)), "other"),
        mode="L" if number(388) == number(384) else "RGB",
        points=(number(352), number(356)),
        media=text(1732),
        media_type=text(128),
        media_position=number(324),
        duplex=bool(number(272)),
        tumble=bool(number(368)),
        flip_x=number(456) < 0,
        flip_y=number(460) < 0,
        quality=number(484),
        total_pages=number(452),
        vendor_data=header[516:1604][: number(512)],
    )
