"""An IPP printer on loopback that replays a description, and fails as real ones do."""

import struct
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from functools import partial

import h11
import numpy as np
import trio

from firmware.boards.loader import load_board
from firmware.ipp import registry
from firmware.ipp.client import decode_response
from firmware.ipp.codec import Decoder, encode
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import Group, GroupTag, Message, Range, Resolution
from tests.render.documents import pwg_page
from tests.support.rig import PATIENCE, open_rig, wire

A4 = {"x-dimension": 21000, "y-dimension": 29700}
EDGES = [f"media-{edge}-margin" for edge in ("left", "top", "right", "bottom")]
LASER = {
    "printer-make-and-model": "Example Laser 1",
    "printer-state": 3,
    "printer-state-reasons": ["none"],
    "printer-up-time": 1000,
    "document-format-supported": ["image/urf"],
    "urf-supported": ["V1.4", "W8", "SRGB24", "RS100", "DM1"],
    "copies-supported": Range(1, 99),
    "finishings-supported": [3, 4],
    "marker-levels": [60],
    "marker-names": ["Black"],
    "marker-types": ["toner"],
    "media-col-supported": ["media-size", "media-source", "media-type", *EDGES],
    "media-default": "iso_a4_210x297mm",
    "media-supported": ["iso_a4_210x297mm", "iso_a5_148x210mm"],
    "media-source-supported": ["auto", "tray-1", "tray-2"],
    "media-type-supported": ["stationery", "cardstock"],
    **{f"{edge}-supported": [400] for edge in EDGES},
    "print-color-mode-supported": ["color", "monochrome"],
    "print-quality-supported": [4, 5],
    "print-scaling-supported": ["auto", "none"],
    "printer-resolution-supported": [Resolution(100, 100)],
    "sides-supported": ["one-sided", "two-sided-long-edge", "two-sided-short-edge"],
}


@dataclass
class MockJob:
    id: int
    request: Message
    data: bytearray = field(default_factory=bytearray)
    whole: bool = False
    state: int = JobState.PROCESSING
    more: dict = field(default_factory=dict)

    def __getitem__(self, name):
        return registry.plain(next(filter(None, (g.get(name) for g in self.request.groups))))

    def group(self):
        said = {"job-id": self.id, "job-name": self["job-name"], "job-state": int(self.state)}
        return Group(GroupTag.JOB, registry.attributes(said | self.more))


class HangUpError(Exception):
    pass


class MockPrinter:
    """Tests change its fields to make it misbehave."""

    def __init__(self, reply=None, **changes):
        said = decode_response(reply).group(GroupTag.PRINTER).attributes if reply else wire(LASER)
        self.said = {each.name: each for each in said}
        self.say(**changes)
        self.jobs = []
        self.forgotten = []
        self.requests = []  # each with its HTTP headers
        self.is_on = True
        self.completes = True  # at once, when it has the whole document
        self.reads_up_to = None  # bytes of a document, after which it stands still
        self.hangs_up_at = []  # for each coming job: bytes, or "answer"
        self.refusals = []  # for each coming Print-Job: an IPP status, or an HTTP one
        self.answers_early = False
        self.chunks_get = None  # an HTTP status, or "nothing" but a closed connection
        self.fails_at = {}  # operations, each with an IPP status or an HTTP one
        self.versions = [(1, 1), (2, 0)]
        self.ignores = {}
        self.authorization = None

    def say(self, **changes):
        self.said |= {each.name: each for each in wire(changes)}

    def forget(self):
        self.forgotten += self.jobs

    async def serve(self, stream):
        http = h11.Connection(h11.SERVER)
        async with stream:
            with suppress(HangUpError, h11.RemoteProtocolError, trio.BrokenResourceError):
                while self.is_on:
                    await self._exchange(stream, http)
                    http.start_next_cycle()

    async def _exchange(self, stream, http):
        async def event():
            while (found := http.next_event()) is h11.NEED_DATA:
                http.receive_data(await stream.receive_some())
            if isinstance(found, h11.ConnectionClosed) or not self.is_on:
                raise HangUpError
            return found

        async def piece():
            if http.their_state is h11.SEND_BODY and isinstance(found := await event(), h11.Data):
                return bytes(found.data)
            return b""

        async def answer(code, *groups, status=200):
            first = Group(GroupTag.OPERATION, request.groups[0].attributes[:2])
            body = encode(Message(code, request.request_id, [first, *groups]))
            headers = [("Content-Type", "application/ipp"), ("Content-Length", str(len(body)))]
            headers += [("WWW-Authenticate", 'Digest realm="p", nonce="n", qop="auth"')]
            parts = [h11.Response(status_code=status, headers=headers), h11.Data(body)]
            await stream.send_all(b"".join(map(http.send, [*parts, h11.EndOfMessage()])))

        headers, decoder = dict((await event()).headers), Decoder()
        while (request := decoder.feed(await piece())) is None:
            pass
        self.requests.append((request, headers))
        if request.code != Op.PRINT_JOB:
            await piece()
        signed = headers.get(b"authorization", b"")
        if request.code != Op.GET_PRINTER_ATTRIBUTES and (self.authorization or b"") not in signed:
            await answer(0, status=401)
        elif request.version not in self.versions:
            await answer(Status.VERSION_NOT_SUPPORTED)
        elif code := self.fails_at.get(request.code):
            await (answer(code) if isinstance(code, Status) else answer(0, status=code))
        elif self.chunks_get and b"transfer-encoding" in headers:
            if self.chunks_get != "nothing":
                await answer(0, status=self.chunks_get)
            raise HangUpError
        elif request.code != Op.PRINT_JOB:
            await answer(*self._answer(request))
        elif self.refusals:
            code = self.refusals.pop(0)
            await (answer(code) if isinstance(code, Status) else answer(0, status=code))
            await trio.sleep_forever()  # with the document unread
        else:
            await self._receive(MockJob(len(self.jobs) + 1, request), decoder.rest, piece, answer)
        while await piece():
            pass

    async def _receive(self, job, first, piece, answer):
        self.jobs.append(job)
        job.data += first
        hang_up_at = self.hangs_up_at.pop(0) if self.hangs_up_at else None
        ignored = Group(GroupTag.UNSUPPORTED, wire(self.ignores))
        if self.answers_early:
            await answer(Status.OK, ignored, job.group())
        while data := await piece():
            job.data += data
            while self.reads_up_to and len(job.data) >= self.reads_up_to:  # noqa: ASYNC110
                await trio.sleep(0.01)
            if isinstance(hang_up_at, int) and len(job.data) >= hang_up_at:
                raise HangUpError
        job.whole = True
        if self.completes:
            job.state = JobState.COMPLETED
        if hang_up_at:
            raise HangUpError
        if not self.answers_early:
            await answer(Status.OK, ignored, job.group())

    def _answer(self, request):
        asked = registry.plain_values(request.groups[0].attributes)
        known = [job for job in self.jobs if job not in self.forgotten]
        if request.code == Op.GET_PRINTER_ATTRIBUTES:
            names = asked["requested-attributes"]
            said = [each for name, each in self.said.items() if name in names or "all" in names]
            return Status.OK, Group(GroupTag.PRINTER, said)
        if request.code == Op.GET_JOBS:
            ended = asked["which-jobs"] == "completed"
            return Status.OK, *(j.group() for j in known if (j.state >= JobState.CANCELED) == ended)
        if request.code == Op.VALIDATE_JOB:
            return (Status.OK,)
        job = next((job for job in known if job.id == asked["job-id"]), None)
        if job is None:
            return (Status.NOT_FOUND,)
        if request.code == Op.CANCEL_JOB:
            job.state = JobState.CANCELED
        return Status.OK, job.group()


@asynccontextmanager
async def serving(printer):
    async with trio.open_nursery() as nursery:
        serve = partial(trio.serve_tcp, printer.serve, 0, host="127.0.0.1")
        (listener,) = await nursery.start(serve)
        printer.port = listener.socket.getsockname()[1]
        printer.uri = f"ipp://127.0.0.1:{printer.port}/ipp/print"
        yield printer
        nursery.cancel_scope.cancel()


def board_file(folder, uri, **options):
    folder.mkdir(exist_ok=True)
    options = {"uri": uri, "poll_seconds": 0.02, **options}
    lines = [f'{key.replace("_", "-")} = "{value}"' for key, value in options.items()]
    path = folder / "board.toml"
    path.write_text("\n".join(['[engine]\ndriver = "ipp"\n[engine.options]', *lines]))
    return path


def platen_before(folder, uri, **options):
    """A Platen whose board file names only this printer."""
    return open_rig(folder, load_board(str(board_file(folder, uri, **options))))


@asynccontextmanager
async def pair(folder, printer=None, **options):
    async with (
        serving(printer or MockPrinter()) as printer,
        platen_before(folder, printer.uri, **options) as rig,
    ):
        yield rig, printer


async def soon(probe):
    with trio.fail_after(PATIENCE):
        while not (result := probe()):  # noqa: ASYNC110
            await trio.sleep(0.005)
    return result


def noise_page():
    """An A4 picture that does not compress, and its page of PWG Raster."""
    picture = np.full((1169, 826, 3), 255, np.uint8)
    picture[20:-20, 20:-20] = np.random.default_rng(1).integers(0, 256, (1129, 786, 3))
    runs = np.insert(picture, 0, 0, axis=2).reshape(1169, -1)  # each pixel is a run of one
    header = pwg_page(picture[:1], fields={376: 1169})[:1796]
    return picture, header + np.insert(runs, 0, 0, axis=1).tobytes()


def urf_page_count(data):
    assert data[:8] == b"UNIRAST\0"
    return struct.unpack_from(">I", data, 8)[0]
