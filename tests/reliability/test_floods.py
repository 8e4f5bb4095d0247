"""Too much of everything at one `platen run`, whose memory is capped. It must go on printing."""

import resource
import zlib
from contextlib import AsyncExitStack

import pytest
import trio

from firmware.ipp.codes import JobState, Op, Status
from tests.operations.test_malformed import request
from tests.reliability.test_failing_parts import MONO, completes, guest_of, until
from tests.support.documents import numbered_pdf
from tests.support.service import running

CAP = 256 << 20
HEAD = b"POST /ipp/print HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/ipp\r\n"
ENDLESS = HEAD + b"Content-Length: 99999999\r\n\r\n"


@pytest.fixture
async def printer(tmp_path):
    """The service and a client. Afterwards, it must still print."""
    with running(tmp_path, *MONO) as service, guest_of(service) as guest:
        resource.prlimit(service.process.pid, resource.RLIMIT_DATA, (CAP, CAP))
        with trio.fail_after(120):
            yield service, guest
            await completes(guest, service, await guest.print(2))
        assert "Traceback" not in service.log.read_text()


@pytest.mark.parametrize(
    ("count", "sent"),
    [
        (600, b""),
        (400, ENDLESS + request(requested_attributes=["a" * 200] * 4500)[:-1]),
        (400, ENDLESS + request(Op.PRINT_JOB) + b"%PDF-" + b" " * 500_000),
    ],
    ids=["idle", "unfinished-attributes", "unfinished-documents"],
)
async def test_connections_that_stall(printer, count, sent):
    service, guest = printer
    async with AsyncExitStack() as connections:
        for _ in range(count):
            stream = await trio.open_tcp_stream("127.0.0.1", service.port)
            await (await connections.enter_async_context(stream)).send_all(sent)
        await completes(guest, service, await guest.print(2))
        assert len((await guest.ok(Op.GET_JOBS, which_jobs="all")).jobs) == 1


async def test_a_document_that_inflates_without_end(printer):
    _, guest = printer
    deflater = zlib.compressobj(wbits=-15)
    block = deflater.compress(b" " * (8 << 20)) + deflater.flush(zlib.Z_FULL_FLUSH)
    answer = await guest(Op.PRINT_JOB, block * 500, compression="deflate")
    assert answer.status == Status.ENTITY_TOO_LARGE
    assert "500 times" in answer["status-message"]


async def test_a_document_larger_than_memory(printer):
    service, guest = printer

    async def padded():
        yield numbered_pdf(2).replace(b"startxref", b"%")
        for _ in range(300):
            yield b" " * (1 << 20)
        yield b"\n" + numbered_pdf(2)[-25:]

    await completes(guest, service, await guest.print(padded))


async def test_a_million_sheets_are_planned_and_canceled(printer):
    service, guest = printer
    job_id = await guest.print(numbered_pdf(1000), {"copies": 999, "output_bin": "face-up"})

    async def printing():
        return service.sheets(job_id)

    await until(printing)
    await guest.ok(Op.CANCEL_JOB, job_id=job_id)
    job = await guest.job(job_id)
    assert (job["job-state"], job["job-media-sheets"]) == (JobState.CANCELED, 999_000)
