"""Decodes one picture of a TIFF into bands that Pillow can work on."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from enum import IntEnum

from PIL import Image, ImageChops

from firmware.render.formats import libtiff
from firmware.render.formats.tiff_directory import TiffDirectory, TiffTag, damaged
from firmware.render.side import UNPRINTABLE, DocumentError

BAND_BYTES = 1 << 20
MAX_SAMPLES = 16
UNCOMPRESSED, GROUP_3, OLD_JPEG, JPEG = 1, 3, 6, 7
UNSIGNED, FLOAT, UNDEFINED = 1, 3, 4
PREMULTIPLIED, STRAIGHT = 1, 2
COMPRESSION_NAMES = {
    **dict.fromkeys((9, 10, 34661), "JBIG"),
    **dict.fromkeys((33003, 33005, 34712), "JPEG 2000"),
    50001: "WebP",
    50002: "JPEG XL",
}


class Photometric(IntEnum):
    """A value of the PhotometricInterpretation tag: the picture's colour space."""

    WHITE_IS_ZERO = 0
    BLACK_IS_ZERO = 1
    RGB = 2
    PALETTE = 3
    CMYK = 5
    YCBCR = 6
    LAB = 8


_MODES = {0: "L", 1: "L", 2: "RGB", 3: "RGB", 5: "CMYK", 6: "RGB", 8: "RGB"}


class Pixels:
    """The pixels of one picture in a TIFF.

    Making one checks that the picture is all there, and of a kind that can be decoded.
    """

    def __init__(self, directory: TiffDirectory) -> None:
        self._directory = directory
        number = directory.number
        self.size = number(TiffTag.WIDTH), number(TiffTag.LENGTH)
        self._bits = number(TiffTag.BITS_PER_SAMPLE, 1)
        self._compression = number(TiffTag.COMPRESSION, UNCOMPRESSED)
        self._samples = number(TiffTag.SAMPLES_PER_PIXEL, 3 if self._compression == OLD_JPEG else 1)
        self._photometric = number(TiffTag.PHOTOMETRIC, Photometric.RGB if self._samples > 2 else 0)
        self._float = number(TiffTag.SAMPLE_FORMAT) == FLOAT
        self._planes = self._samples if number(TiffTag.PLANAR_CONFIGURATION) == 2 else 1
        self._tile = number(TiffTag.TILE_WIDTH), number(TiffTag.TILE_LENGTH)
        self._strip_rows = min(number(TiffTag.ROWS_PER_STRIP) or self.size[1], self.size[1])
        if min(*self.size, self._bits, self._strip_rows) < 1 or min(self._tile) < 0:
            raise damaged("a page has no size")
        if self._photometric == Photometric.YCBCR and self._samples == 1:
            self._photometric = Photometric.BLACK_IS_ZERO
        self.mode = _MODES.get(self._photometric, "")
        self._colours = 1 if self._photometric == Photometric.PALETTE else len(self.mode)
        self._check_kind()
        self._check_whole()

    def bands(self) -> Iterator[Image.Image]:
        """Yields bands from the top down, in `mode`, with white behind what is transparent."""
        with ExitStack() as stack:
            # A received fax often has a few spoilt lines, and the next line starts afresh.
            forgiving = self._compression in (GROUP_3, OLD_JPEG)
            decoders = [
                stack.enter_context(libtiff.TiffDecoder(self._directory, forgiving))
                for _ in range(self._planes)
            ]
            if self._photometric == Photometric.YCBCR and not self._needs_converting():
                decoders[0].decode_jpeg_to_rgb()
            sizes = (TiffTag.WIDTH, TiffTag.LENGTH, TiffTag.TILE_WIDTH, TiffTag.TILE_LENGTH)
            if tuple(map(decoders[0].number, sizes)) != (*self.size, *self._tile):
                raise damaged("a page's sizes contradict each other")
            width, height = self.size
            step = self._tile[1] or max(BAND_BYTES // (width * self._samples), 1)
            if self._needs_converting() and not all(self._tile):
                step = decoders[0].number(TiffTag.ROWS_PER_STRIP)
            for top in range(0, height, step):
                size = width, min(step, height - top)
                if not all(self._tile):
                    yield self._rows(decoders, top, size)
                    continue
                band = Image.new(self.mode, size)
                for x in range(0, width, self._tile[0]):
                    band.paste(self._tile_at(decoders, x, top), (x, 0))
                yield band

    def _needs_converting(self) -> bool:
        """Whether only libtiff's conversion to RGBA can make sense of the samples."""
        if self._photometric == Photometric.YCBCR:
            return self._compression != JPEG or self._planes > 1
        return self._compression == OLD_JPEG

    def _rows(
        self, decoders: Sequence[libtiff.TiffDecoder], top: int, size: tuple[int, int]
    ) -> Image.Image:
        if self._needs_converting():
            return self._from_rgba(decoders[0].rgba_strip(top, size[0] * size[1]), size)
        planes = [each.rows(top, size[1], plane) for plane, each in enumerate(decoders)]
        return self._from_planes(planes, size)

    def _tile_at(self, decoders: Sequence[libtiff.TiffDecoder], x: int, y: int) -> Image.Image:
        size = self._tile
        if self._needs_converting():
            return self._from_rgba(decoders[0].rgba_tile(x, y, size[0] * size[1]), size)
        planes = [each.tile(x, y, plane) for plane, each in enumerate(decoders)]
        return self._from_planes(planes, size)

    def _from_rgba(self, data: bytes, size: tuple[int, int]) -> Image.Image:
        layout = "RGBX" if sys.byteorder == "little" else "XBGR"
        image = Image.frombytes("RGB", size, data, "raw", layout, 0, -1)
        return image if self.mode == "RGB" else image.convert(self.mode)

    def _from_planes(self, planes: Sequence[bytes], size: tuple[int, int]) -> Image.Image:
        channels = [channel for plane in planes for channel in self._channels(plane, size)]
        colours, extras = channels[: self._colours], channels[self._colours :]
        image = self._merged(colours)
        # Like viewers, take an undescribed fourth sample for alpha.
        kinds = self._directory.numbers(TiffTag.EXTRA_SAMPLES) or (STRAIGHT,)
        alphas = (p for p in zip(kinds, extras, strict=False) if p[0] in (PREMULTIPLIED, STRAIGHT))
        kind, alpha = next(alphas, (0, None))
        counts_ink = self._photometric in (Photometric.WHITE_IS_ZERO, Photometric.CMYK)
        if alpha and kind == STRAIGHT:
            paper = Image.new(self.mode, size, 0 if counts_ink else "white")
            image = Image.composite(image, paper, alpha)
        elif alpha and not counts_ink:
            image = ImageChops.add(image, ImageChops.invert(alpha).convert(self.mode))
        return ImageChops.invert(image) if self._photometric == 0 else image

    def _merged(self, colours: list[Image.Image]) -> Image.Image:
        if self._photometric == Photometric.PALETTE:
            colours[0].putpalette(self._palette())
            return colours[0].convert("RGB")
        if self._photometric == Photometric.LAB:  # a and b have a sign
            unsigned = (each.point([level ^ 128 for level in range(256)]) for each in colours[1:])
            return Image.merge("LAB", [colours[0], *unsigned]).convert("RGB")
        return colours[0] if len(colours) == 1 else Image.merge(self.mode, colours)

    def _channels(self, plane: bytes, size: tuple[int, int]) -> list[Image.Image]:
        """Each of the plane's samples, in 8 bits."""
        count = self._samples // self._planes
        wide = size[0] * count, size[1]
        if self._float:
            image = Image.frombytes("F", wide, plane, "raw", f"F;{self._bits}NF")
            plane = image.point(lambda level: level * 255 + 0.5).convert("L").tobytes()
        elif self._bits < 8:
            mode = "1" if self._bits == 1 else "L"
            layout = "1" if self._bits == 1 else f"L;{self._bits}"
            plane = Image.frombytes(mode, wide, plane, "raw", layout).convert("L").tobytes()
        elif (width := self._bits // 8) > 1:
            plane = plane[width - 1 if sys.byteorder == "little" else 0 :: width]
        return [Image.frombytes("L", size, plane[first::count]) for first in range(count)]

    def _palette(self) -> list[int]:
        """Returns the palette, indexed by the level that an index has once spread over 8 bits."""
        table, count = self._directory.numbers(TiffTag.COLOR_MAP), 1 << self._bits
        shift = 8 if max(table) > 255 else 0  # some programs write 8 bits where 16 belong
        indexes = (level * (count - 1) // 255 for level in range(256))
        return [table[at + count * colour] >> shift & 255 for at in indexes for colour in range(3)]

    def _check_kind(self) -> None:
        directory = self._directory
        if not self.mode or directory.number(TiffTag.INK_SET, 1) != 1:
            raise _unsupported(f"its colour space (number {self._photometric})")
        if not libtiff.has_codec(self._compression):
            name = COMPRESSION_NAMES.get(self._compression, f"number {self._compression}")
            raise _unsupported(f"its compression ({name})")
        if not self._colours <= self._samples <= MAX_SAMPLES:
            raise _unsupported(f"its {self._samples} samples a pixel")
        depths = (32, 64) if self._float else (1, 2, 4, 8, 16, 32)
        if (
            self._bits not in depths
            or len(set(directory.numbers(TiffTag.BITS_PER_SAMPLE)[: self._samples])) > 1
            or directory.number(TiffTag.SAMPLE_FORMAT, UNSIGNED) not in (UNSIGNED, FLOAT, UNDEFINED)
            or (self._photometric == Photometric.PALETTE and self._bits > 8)
        ):
            raise _unsupported(f"its kind of {self._bits}-bit samples")
        if (
            self._photometric == Photometric.PALETTE
            and len(directory.numbers(TiffTag.COLOR_MAP)) < 3 << self._bits
        ):
            raise damaged("its palette is missing")

    def _check_whole(self) -> None:
        directory, (width, height) = self._directory, self.size
        offsets = directory.numbers(TiffTag.TILE_OFFSETS) or directory.numbers(
            TiffTag.STRIP_OFFSETS
        )
        counts = directory.numbers(TiffTag.TILE_BYTE_COUNTS) or directory.numbers(
            TiffTag.STRIP_BYTE_COUNTS
        )
        across, down = self._tile if all(self._tile) else (width, self._strip_rows)
        needed = -(-width // across) * -(-height // down) * self._planes
        if self._compression == OLD_JPEG and not offsets:
            offsets, needed = directory.numbers(TiffTag.OLD_JPEG_OFFSET), 1
            counts = directory.numbers(TiffTag.OLD_JPEG_BYTE_COUNT)
        if len(offsets) < needed:
            raise damaged("part of a page is missing")
        if not counts and self._compression == UNCOMPRESSED and needed == 1:
            counts = (-(-width * self._samples * self._bits // 8) * height,)
        for offset, count in zip(offsets[:needed], counts or (1,) * needed, strict=False):
            directory.tiff.require(offset, count)
        directory.data(TiffTag.ICC_PROFILE)


def _unsupported(what: str) -> DocumentError:
    return DocumentError(UNPRINTABLE, f"the TIFF cannot be printed because of {what}")
