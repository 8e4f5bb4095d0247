"""Platen in front of real IPP servers: a second Platen, and CUPS's ippeveprinter."""

from firmware.http.certificate import describe
from firmware.ipp.codes import JobState, Op
from firmware.printer.base.board import Bin
from firmware.printer.base.user import SYSTEM
from tests.discovery.network import two_machines
from tests.driverless.mock_printer import board_file, platen_before
from tests.support.documents import numbered_pdf
from tests.support.rig import PASSWORD, open_rig, quick_board
from tests.support.service import PLATEN, running

PIN = {"job_password": b"4711", "job_password_encryption": "none"}
PRINT_AND_WAIT = """{
    OPERATION Print-Job GROUP operation
    ATTR charset attributes-charset utf-8 ATTR language attributes-natural-language en
    ATTR uri printer-uri $uri
    GROUP job ATTR keyword sides two-sided-long-edge
    FILE $filename
    STATUS successful-ok
}{
    OPERATION Get-Job-Attributes GROUP operation
    ATTR charset attributes-charset utf-8 ATTR language attributes-natural-language en
    ATTR uri printer-uri $uri ATTR integer job-id $job-id
    DELAY "0,0.1"
    EXPECT job-state WITH-VALUE >6 REPEAT-NO-MATCH REPEAT-LIMIT 600
    EXPECT job-state WITH-VALUE 9
    EXPECT job-media-sheets-completed WITH-VALUE 2
}"""


async def test_a_second_platen_with_pin_release_a_jam_and_a_cancel(tmp_path):
    async with (
        open_rig(tmp_path / "back", ppm=600) as back,
        platen_before(tmp_path / "front", back.uri) as front,
    ):
        owner = front.claiming("carol", secure=True)
        held = await owner.print(6, **PIN)
        await front.printed(await front.guest.print())
        assert back.printer.queue.find(2) is None
        await owner.ok(Op.RELEASE_JOB, job_id=held, **PIN)
        await front.until(held, lambda job: job.printed.sheets)
        await back.fault("jam")
        job = await front.until(held, lambda job: job.state is JobState.STOPPED)
        assert job.message == back.printer.status.message and "jam" in job.message
        assert job.printed.sheets <= len(back.sides(2)) < 6
        await back.fault("clear")
        assert (await front.ended(held)).printed.sheets == 6
        assert await back.printed(2) == [1, 2, 3, 4, 5, 6]

        long = await front.guest.print(2, {"copies": 20})
        await front.until(long, lambda job: job.printed.sheets)
        await front.guest.ok(Op.CANCEL_JOB, job_id=long)
        assert (await back.ended(3)).state is JobState.CANCELED
        assert front.printer.queue.get(long).printed.sheets == len(back.sides(3)) < 40


async def test_a_face_up_stack_is_reversed_once(tmp_path):
    async with (
        open_rig(tmp_path / "back", quick_board(bins=(Bin("face-up", True),))) as back,
        platen_before(tmp_path / "front", back.uri, sheets_per_job=2) as front,
    ):
        await front.printed(await front.guest.print(3))
        assert [back.pages(1), back.pages(2)] == [[3, 2], [1]]


async def test_a_printer_that_demands_tls_and_sign_in(tmp_path):
    async with open_rig(tmp_path / "back") as back:
        await back.user("front")
        await back.printer.settings.change({"platen-sign-in-required": True}, SYSTEM)
        async with platen_before(tmp_path, back.uri, user="front", password=PASSWORD) as front:
            await front.printed(await front.guest.print())
        assert (back.printer.queue.get(1).owner, back.pages(1)) == ("front", [1])


async def test_a_changed_certificate_stops_printing_until_it_is_accepted(tmp_path):
    async with open_rig(tmp_path / "back") as back:
        uri = back.uri.replace("ipp:", "ipps:")
        async with platen_before(tmp_path, uri) as front:
            await front.printed(await front.guest.print())
        await back.device.certificates.regenerate(SYSTEM)
        new = describe(back.device.certificates.identity).fingerprint
        async with platen_before(tmp_path, uri) as front:
            job_id = await front.guest.print()
            assert front.printer.status.stopped and back.printer.queue.find(2) is None
            assert f'certificate = "{new}"' in front.printer.status.message
            assert "board file" in front.printer.status.message
        async with platen_before(tmp_path, uri, certificate=new.lower()) as front:
            await front.printed(job_id)


def test_ippeveprinter_prints(tmp_path, decode):
    spool, document, script = tmp_path / "spool", tmp_path / "a.pdf", tmp_path / "print.test"
    spool.mkdir()
    document.write_bytes(numbered_pdf(4))
    script.write_text(PRINT_AND_WAIT)
    with two_machines(tmp_path) as (machine, _):
        # Without a command it takes many seconds over each job.
        options = ["-r", "off", "-n", "localhost", "-p", "8000", "-d", spool, "-k", "-2"]
        machine.start("ippeveprinter", *options, "-c", "/bin/true", "-f", "image/urf", "Eve")
        board = board_file(tmp_path, "ipp://localhost:8000/ipp/print", sheets_per_job=1)
        with running(tmp_path, "--board", board, program=[*machine.prefix, PLATEN]) as platen:
            machine.run("ipptool", "-t", "-f", document, platen.uri, script)
    jobs = [decode(path.read_bytes()) for path in sorted(spool.glob("*.urf"))]
    assert [[page.number for page in pages] for pages in jobs] == [[1, 2], [3, 4]]
    assert {page[1:5] for pages in jobs for page in pages} == {("sgray_8", 600, 1, 0)}
