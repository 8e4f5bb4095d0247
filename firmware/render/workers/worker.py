"""A worker: inside its sandbox, it inspects documents and draws sides for one job.

A request is one of these, with a descriptor for each document:

    ("inspect-upload", is_urf)
    ("inspect", documents)
    ("draw", documents, side, offsets)

The answer is the side's lines, or ("contents", ...), or ("error", reason, message). A side's lines
may follow ("missing", characters), which names what no font could draw.
"""

import io
import mmap
import os
import signal
import socket
from typing import Any

import msgpack

from firmware.render import layout, limits, style
from firmware.render.formats.base import Lettered, Picture, RenderableDocument
from firmware.render.formats.raster import PWG, URF, RasterDocument
from firmware.render.formats.sniff import open_document
from firmware.render.side import (
    DEPTHS,
    FORMAT_ERROR,
    UNPRINTABLE,
    DocumentError,
    Page,
    PageHint,
    Side,
    TextPaper,
    side_size,
    with_square_pixels,
)
from firmware.render.workers.sandbox import confine
from firmware.sealing.chunks import DamagedError, SealedReader
from native.raster.delivery import Shape
from native.raster.pipeline import Layer, Sender, StreamError

MAX_REQUEST = 128 * 1024


def serve(requests: int, answers: int, slots: int, *, readable: list[str]) -> None:
    """Enters the sandbox, and answers requests until their socket is closed."""
    inbox = socket.socket(fileno=requests)
    sender = Sender(answers, mmap.mmap(slots, 0))
    try:
        confine(readable, keep=[requests, answers])
    except OSError as error:
        sender.message(_error_message(error))
        return
    job_worker = _JobWorker(sender)
    while True:
        request, descriptors, _, _ = socket.recv_fds(inbox, MAX_REQUEST, max(layout.GRIDS))
        if not request:
            return
        # The main process times us only while it waits, which it does not during a paper jam.
        signal.setitimer(signal.ITIMER_PROF, limits.SECONDS)
        try:
            job_worker.answer(descriptors, msgpack.unpackb(request, use_list=False))
        except Exception as error:
            sender.message(_error_message(error))


class _UploadStream(io.FileIO):
    """A document on a socket. Inspecting raster reads straight through, so it never has to move."""

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return offset


class _JobWorker:
    def __init__(self, sender: Sender) -> None:
        self._sender = sender
        self._documents: dict[int, RenderableDocument] = {}

    def answer(self, descriptors: list[int], request: Any) -> None:
        match request:
            case ("inspect-upload", is_urf):
                self._report(RasterDocument(_UploadStream(descriptors[0]), URF if is_urf else PWG))
            case ("inspect", documents):
                self._open(descriptors, documents)
                self._report(*self._documents.values())
            case ("draw", documents, fields, offsets):
                self._open(descriptors, documents)
                side = Side(*fields)
                self._draw(side._replace(pages=tuple(Page(*page) for page in side.pages)), offsets)

    def _report(self, document: RenderableDocument) -> None:
        contents = document.inspect()
        if contents.format.startswith("image/") and not contents.hints:
            pages = enumerate(contents.offsets or [0] * contents.pages, start=1)
            hints = (_picture_hint(document.page(*page).extent) for page in pages)
            contents = contents._replace(hints=tuple(hints))
        self._sender.message(msgpack.packb(("contents", *contents)))

    def _open(self, descriptors: list[int], described: Any) -> None:
        """Keeps open the documents of this request, and no others. A blank side changes nothing."""
        if described:
            wanted = {index for index, *_ in described}
            self._documents = {i: kept for i, kept in self._documents.items() if i in wanted}
        for descriptor, (index, key, declared, password, paper) in zip(
            descriptors, described, strict=True
        ):
            if index in self._documents:
                os.close(descriptor)
            else:
                file = SealedReader(descriptor, key) if key else io.FileIO(descriptor)
                self._documents[index] = open_document(
                    file, declared, password, paper and TextPaper(*paper)
                )

    def _draw(self, side: Side, offsets: tuple[int, ...]) -> None:
        pictures: list[Picture] = [
            self._documents[page.document].page(page.number, offset)
            for page, offset in zip(side.pages, offsets, strict=True)
        ]
        if side.banner:
            from firmware.render.formats.banner import Banner

            pictures = [Banner(with_square_pixels(side))]
            side = side._replace(pages=(Page(0, 1),), number_up=1)
        placements = layout.place(side, [picture.extent for picture in pictures])
        layers = [
            Layer(picture.rows(placement, style.page_style(side)), *placement.visible[:2])
            for picture, placement in zip(pictures, placements, strict=True)
            if placement.visible.width and placement.visible.height
        ]
        lettered = (picture for picture in pictures if isinstance(picture, Lettered))
        if missing := "".join(picture.missing_characters() for picture in lettered):
            self._sender.message(msgpack.packb(("missing", missing), unicode_errors="replace"))
        shape = Shape(*side_size(side)[:2], DEPTHS[side.pixels])
        self._sender.side(shape, style.finish(side), layers)


def _picture_hint(extent: layout.Extent) -> PageHint:
    width, length = (max(round(each), 1) for each in (extent.width, extent.height))
    return PageHint(width, length, picture=True, stated=extent.stated or extent.physical)


def _error_message(error: Exception) -> bytes:
    match error:
        case DocumentError():
            reason, message = error.reason, str(error)
        case StreamError():
            reason, message = FORMAT_ERROR if error.malformed else UNPRINTABLE, str(error)
        case DamagedError():
            reason, message = FORMAT_ERROR, str(error)
        case MemoryError():
            reason, message = UNPRINTABLE, "the page needs too much memory"
        case _:
            reason, message = UNPRINTABLE, f"the page cannot be drawn: {error!r}"
    return bytes(msgpack.packb(("error", reason, message), unicode_errors="replace"))
