"""The pipeline as a worker uses it: pictures, their stages, and the sending of finished sides."""

import enum
import io
import mmap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

from native.raster._raster import ffi, lib
from native.raster.delivery import SLOT_SIZE, Shape

# What callbacks raised. C sees only a failure, and the caller of C raises this again.
_raised: list[BaseException] = []


def _keep(_kind: object, error: BaseException, _traceback: object) -> None:
    _raised.append(error)


def _raise_kept() -> None:
    if _raised:
        raise _raised.pop()


class Filter(enum.IntEnum):
    """The resampling filter with which a picture is scaled."""

    NEAREST = lib.FILTER_NEAREST
    LINEAR = lib.FILTER_LINEAR
    CUBIC = lib.FILTER_CUBIC


class Rectangle(NamedTuple):
    """A rectangle in pixels."""

    x: int
    y: int
    width: int
    height: int


class Strip(NamedTuple):
    """A band of a picture: rows `top` up to `bottom`. With no pixels they are white."""

    top: int
    bottom: int
    pixels: bytes | bytearray | mmap.mmap | None = None


class _Supply:
    def __init__(self, draw: Callable[[int], Strip], stride: int) -> None:
        self.draw = draw
        self.stride = stride
        self.white = b"\xff" * stride
        self.held: object = None


@ffi.def_extern(onerror=_keep)  # type: ignore[untyped-decorator]
def supply_strip(context: Any, y: int, out: Any) -> bool:
    supply: _Supply = ffi.from_handle(context)
    supply.held = None
    top, bottom, pixels = supply.draw(y)
    if not top <= y < bottom or (
        pixels is not None and len(pixels) < (bottom - top) * supply.stride
    ):
        raise ValueError("a strip does not hold the rows that it should")
    supply.held = ffi.from_buffer("uint8_t[]", pixels or supply.white)
    out[0] = (supply.held, supply.stride if pixels else 0, top, bottom)
    return True


@ffi.def_extern(error=-1, onerror=_keep)  # type: ignore[untyped-decorator]
def supply_bytes(context: Any, offset: int, to: Any, size: int) -> int:
    file: io.RawIOBase = ffi.from_handle(context)
    file.seek(offset)
    return file.readinto(ffi.buffer(to, size)) or 0


class Rows:
    """A picture in grey or RGB, read row by row; see stages/rows.h. Methods add stages to it."""

    def __init__(
        self, pointer: Any, needs: object, check: Callable[[], None] | None = None
    ) -> None:
        """`needs` is kept alive for C. `check` raises whatever has gone wrong with the document."""
        self._needs = needs
        self._check = check
        self._advance(pointer)

    @classmethod
    def from_strips(
        cls, width: int, height: int, channels: int, draw: Callable[[int], Strip]
    ) -> Self:
        """Makes a picture that is drawn on demand: `draw(y)` gives a strip that holds row y."""
        handle = ffi.new_handle(_Supply(draw, width * channels))
        return cls(lib.rows_from_strips(width, height, channels, lib.supply_strip, handle), handle)

    def grey(self) -> Self:
        return self._advance(lib.rows_grey(self.pointer))

    def mirror(self, flip_x: bool, flip_y: bool) -> Self:
        return self._advance(lib.rows_mirrored(self.pointer, flip_x, flip_y))

    def scale(self, width: int, height: int, part: Rectangle, filter: Filter) -> Self:
        return self._advance(lib.rows_scaled(self.pointer, width, height, part, filter))

    def transpose(self, memory: int) -> Self:
        return self._advance(lib.rows_transposed(self.pointer, memory))

    def read(self, top: int, count: int) -> bytes:
        pixels = bytearray(count * self.pointer.width * self.pointer.channels)
        if not lib.rows_copy(self.pointer, top, count, ffi.from_buffer(pixels)):
            self.check()
            raise ValueError("there are no such rows")
        return bytes(pixels)

    def check(self) -> None:
        _raise_kept()
        if self._check:
            self._check()

    def _advance(self, pointer: Any) -> Self:
        self.pointer = pointer
        if not pointer:
            raise MemoryError
        return self

    def __del__(self) -> None:
        lib.rows_free(self.pointer)


class StreamError(Exception):
    """A PWG Raster or URF document cannot be read. `malformed` says that it breaks its format."""

    def __init__(self, message: str, malformed: bool) -> None:
        super().__init__(message)
        self.malformed = malformed


class StreamPage:
    """The header of a page of PWG Raster or URF."""

    def __init__(self, header: Any) -> None:
        self.header = header
        self.pixels: tuple[int, int] = header.width, header.height
        self.dpi: tuple[int, int] = header.x_dpi, header.y_dpi
        self.flips: tuple[bool, bool] = header.flip_x, header.flip_y
        self.lines_at: int = header.lines_at
        self.color: bool = header.colors > 1
        self.duplex: bool = header.duplex
        self.tumble: bool = header.tumble
        self.media_position: int = header.media_position
        self.media_type: str = ffi.string(header.media_type).decode("ascii", "replace")
        self.media_color: str = ffi.string(header.media_color).decode("ascii", "replace")


def media_position(source: str) -> int:
    """The MediaPosition of a `media-source` keyword, or 0 if it has none."""
    return int(lib.pwg_media_position(source.encode()))


class Stream:
    """A reader of a PWG Raster or URF document; see codecs/stream.h."""

    def __init__(self, file: io.IOBase, urf: bool) -> None:
        self._handle = ffi.new_handle(file)
        self._stream = ffi.gc(
            lib.stream_open(urf, lib.supply_bytes, self._handle), lib.stream_close
        )
        if not self._stream:
            raise MemoryError

    def page(self, offset: int) -> StreamPage | None:
        header = ffi.new("stream_page *")
        if lib.stream_header(self._stream, offset, header) == lib.STREAM_END:
            return None
        self.check()
        return StreamPage(header)

    def skip(self, page: StreamPage) -> int:
        """Checks the page, and returns the offset of the next."""
        following = ffi.new("uint64_t *")
        lib.stream_skip(self._stream, page.header, following)
        self.check()
        return int(following[0])

    def rows(self, page: StreamPage) -> Rows:
        return Rows(lib.stream_rows(self._stream, page.header), self, self.check)

    def check(self) -> None:
        _raise_kept()
        message = ffi.new("char **")
        if status := lib.stream_failure(self._stream, message):
            raise StreamError(ffi.string(message[0]).decode(), status == lib.STREAM_MALFORMED)


class Layer(NamedTuple):
    """A picture, and where its top left corner lies on a side."""

    rows: Rows
    x: int
    y: int


class Finish(NamedTuple):
    """A side's tone curve and halftone settings. See side_style in stages/sheet.h."""

    tone: bytes
    edge: int
    diffuse: bool


class Sender:
    """The worker's end of the channel to the main process; see ipc/channel.h."""

    def __init__(self, socket: int, slots: mmap.mmap) -> None:
        self._slots = ffi.from_buffer("uint8_t[]", slots)
        self._state = ffi.new("sender *")
        lib.sender_start(self._state, socket, self._slots, len(slots) // SLOT_SIZE)

    def side(self, shape: Shape, finish: Finish, layers: Sequence[Layer]) -> None:
        """Draws the layers as one side, and sends its lines."""
        placed = [(layer.rows.pointer, layer.x, layer.y) for layer in layers]
        style = ffi.new("side_style *", finish)
        outlet = ffi.addressof(self._state, "outlet")
        drawn = lib.draw_side(shape, style, placed, len(placed), outlet)
        for layer in layers:
            layer.rows.check()
        if not drawn:
            raise MemoryError
        if not lib.sender_end_side(self._state):
            raise BrokenPipeError

    def message(self, message: bytes) -> None:
        if not lib.sender_message(self._state, message, len(message)):
            raise BrokenPipeError


def unfilter_png(rows: bytearray, stride: int, pixel_size: int) -> bool:
    """Undoes PNG's row filters in place; False for an unknown one. See codecs/png_filter.h."""
    return bool(lib.png_unfilter(ffi.from_buffer(rows), len(rows) // stride, stride, pixel_size))
