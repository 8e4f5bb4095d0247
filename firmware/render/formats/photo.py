"""Reads JPEG and PNG, and turns and colours them as a phone would show them."""

import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, cast

from PIL import ExifTags, Image, ImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile

from firmware.printer.documents import formats
from firmware.render import limits
from firmware.render.formats import joined, png, resolution
from firmware.render.formats.base import File, arrange
from firmware.render.formats.colour import flatten, to_srgb
from firmware.render.formats.resolution import PictureResolution, check_picture_size, picture_extent
from firmware.render.layout import Placement, Turn
from firmware.render.side import FORMAT_ERROR, Contents, DocumentError
from firmware.render.style import Style
from native.raster.pipeline import Rows, Strip

ORIENTATION_TAG = 0x0112
# In the order of EXIF orientations, each with its name in Pillow.
TURNS = {
    Turn(): None,
    Turn(flip_x=True): Image.Transpose.FLIP_LEFT_RIGHT,
    Turn(flip_x=True, flip_y=True): Image.Transpose.ROTATE_180,
    Turn(flip_y=True): Image.Transpose.FLIP_TOP_BOTTOM,
    Turn(transpose=True): Image.Transpose.TRANSPOSE,
    Turn(flip_y=True, transpose=True): Image.Transpose.ROTATE_270,
    Turn(flip_x=True, flip_y=True, transpose=True): Image.Transpose.TRANSVERSE,
    Turn(flip_x=True, transpose=True): Image.Transpose.ROTATE_90,
}
UNSCALED_PPI = resolution.UNSCALED_PPI
STRIP_ROWS = 64


class Photo:
    """A JPEG or PNG document, which is also its own only page."""

    def __init__(self, file: File, format: str) -> None:
        self._file = file
        self._format = format
        with self._decoding():
            header = self._open()
        check_picture_size(*header.size)
        self._upright = _upright(header)
        self.extent = picture_extent(header.size, _resolution(header), self._upright)

    def inspect(self) -> Contents:
        with self._decoding():
            header = self._open()
            if isinstance(header, PngImageFile):
                header.verify()
                end = self._file.tell() + 4  # after the checksum of IEND
            elif (end := _end_of_jpeg(self._file)) < 0:
                raise OSError("it is cut off")
        rest = joined.leading_bytes(self._file, end)
        # A camera appends previews, depth maps and gain maps, which are JPEGs too.
        is_own = formats.by_magic(rest) == formats.JPEG and {"exif", "mp", "xmp"} & {*header.info}
        color = header.mode not in ("1", "L", "LA", "I;16")
        unread = joined.is_a_file(rest) and not is_own
        return Contents(self._format, 1, color=color, has_unread_file=unread)

    def page(self, number: int, offset: int) -> "Photo":
        return self

    def rows(self, placement: Placement, style: Style) -> Rows:
        turn = self._upright.then(placement.turn)
        whole = placement.whole.transposed() if turn.transpose else placement.whole
        with self._decoding():
            header = self._open()
            profile = header.info.get("icc_profile")
            spare = min(header.width // whole.width, header.height // whole.height)
            memory = limits.PICTURE_MEMORY // style.share
            if isinstance(header, PngImageFile):
                image = self._load_png(header, spare, memory)
            else:
                image = load_jpeg(header, spare, memory, style.grey and not profile)
        rows = image_rows(image, turn, profile, style.intent)
        return arrange(rows, placement._replace(turn=Turn()), style)

    def _load_png(self, header: PngImageFile, spare: int, memory: int) -> Image.Image:
        factor = max(spare, math.ceil(math.sqrt(_bytes_held(header) / memory)))
        if factor == 1 or header.info.get("interlace"):
            header.load()
            return header
        if header.mode == "P":  # it is shrunk as RGB
            factor = max(spare, math.ceil(math.sqrt(4 * _bytes_held(header) / memory)))
        return png.shrunk(self._file, header, factor)

    def _open(self) -> ImageFile.ImageFile:
        self._file.seek(0)
        reader = PngImageFile if self._format == "image/png" else JpegImageFile
        return reader(cast(IO[bytes], self._file))

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except (OSError, SyntaxError, ValueError, IndexError, zlib.error) as error:
            name = self._format.removeprefix("image/").upper()
            raise DocumentError(FORMAT_ERROR, f"the {name} is damaged: {error}") from None


def load_jpeg(image: ImageFile.ImageFile, spare: int, memory: int, grey: bool) -> Image.Image:
    """Decodes a JPEG, shrunk by up to `spare`, or by more if it would not fit in `memory`."""
    mode = "L" if grey and image.mode == "RGB" else image.mode
    size = image.width * image.height * (1 if mode == "L" else 4)
    factor = next((f for f in (1, 2, 4) if 2 * f > spare and size <= memory * f * f), 8)
    image.draft(mode, (max(image.width // factor, 1), max(image.height // factor, 1)))
    image.load()
    return image


def image_rows(image: Image.Image, turn: Turn, profile: bytes | None, intent: str) -> Rows:
    """Returns an image as rows, turned and converted to grey or sRGB.

    It works a strip at a time, so that there is never a second copy of the whole.
    """
    width, height = image.size[::-1] if turn.transpose else image.size
    mode = flatten(image.crop((0, 0, 1, 1))).mode
    convert, method = to_srgb(mode, profile, intent), TURNS[turn]

    def strip(y: int) -> Strip:
        top = y - y % STRIP_ROWS
        bottom = min(top + STRIP_ROWS, height)
        flipped = turn.flip_x if turn.transpose else turn.flip_y
        start, end = (height - bottom, height - top) if flipped else (top, bottom)
        box = (start, 0, end, width) if turn.transpose else (0, start, width, end)
        part = flatten(image.crop(box))
        part = part if method is None else part.transpose(method)
        return Strip(top, bottom, (convert(part) if convert else part).tobytes())

    return Rows.from_strips(width, height, 3 if convert else len(mode), strip)


def _end_of_jpeg(jpeg: File) -> int:
    """The offset just after a JPEG's end marker, or -1 if it has none.

    The search starts after the header, and so past any thumbnail. A video may follow the marker.
    """
    seen = b""
    while b"\xff\xd9" not in seen and (piece := jpeg.read(65536)):
        seen = seen[-1:] + piece
    at = seen.find(b"\xff\xd9")
    return at if at < 0 else jpeg.tell() - len(seen) + at + 2


def _bytes_held(image: Image.Image) -> int:
    return image.width * image.height * {"1": 1, "L": 1, "P": 1, "I;16": 2}.get(image.mode, 4)


def _upright(header: Image.Image) -> Turn:
    # Damaged EXIF data costs only the orientation. PNG's own getexif would decode the picture.
    with suppress(Exception):
        return turn_for(Image.Image.getexif(header)[ORIENTATION_TAG])
    return Turn()


def turn_for(orientation: object) -> Turn:
    """Returns the turn that makes a picture of that EXIF or TIFF orientation upright."""
    return next((turn for number, turn in enumerate(TURNS, 1) if number == orientation), Turn())


def exif_resolution(exif: Image.Exif) -> PictureResolution:
    with suppress(Exception):
        unit = exif.get(ExifTags.Base.ResolutionUnit, 2)
        x, y = (
            float(exif[tag]) * (2.54 if unit == 3 else 1)
            for tag in (ExifTags.Base.XResolution, ExifTags.Base.YResolution)
        )
        return PictureResolution(x, y, absolute=unit in (2, 3), chosen=not _is_from_camera(exif))
    return PictureResolution()


def _is_from_camera(exif: Image.Exif) -> bool:
    """Whether the EXIF data has an exposure time. A scanner names its maker too, but not that."""
    return ExifTags.Base.ExposureTime in exif.get_ifd(ExifTags.IFD.Exif)


def _resolution(header: Image.Image) -> PictureResolution:
    info, in_exif = header.info, PictureResolution()
    with suppress(Exception):
        in_exif = exif_resolution(Image.Image.getexif(header))
    # Pillow makes up a JPEG's "dpi" unless its JFIF header has a unit.
    if "dpi" in info and (header.format == "PNG" or info.get("jfif_unit") in (1, 2)):
        found = PictureResolution(*info["dpi"])
        # An editor that changes the resolution of a camera's picture means it.
        return found._replace(chosen=in_exif.chosen or round(found.x) != round(in_exif.x))
    if in_exif.x:
        return in_exif
    x, y = info.get("aspect") or info.get("jfif_density") or (0, 0)
    return PictureResolution(x, y, absolute=False)
