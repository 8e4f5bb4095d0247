"""Filters that fail or pry, cancels, and how sheets are counted."""

import os
import signal
from pathlib import Path

import pytest

from firmware.boards.loader import load_board
from firmware.ipp.codes import Op
from firmware.ipp.message import Resolution
from firmware.models import advice
from firmware.output.filter import printer as raw_printer
from firmware.output.filter import run
from firmware.output.raster.sheet_feeder import SheetFeeder
from native.raster import sandbox
from tests.filters.support import A5, letter, open_printer, output_of, ppd, with_filter
from tests.hal.laser import Laser
from tests.hal.printers import Printer
from tests.hal.wires import TerminalWire, until
from tests.support.documents import numbered_pdf
from tests.support.rig import open_rig

QUICK = {"filter-timeout": 0.4}
SMALL = {"media": A5, "printer_resolution": Resolution(300, 300)}
# Misbehaves for drafts only, so that the next job can print.
ONLY_DRAFT = 'case "$5" in *Economode=True*) {} ;; esac; cat >/dev/null; echo printed'


def filters_running():
    """Our children that were started as filters, or that have ended and not been reaped."""
    lists = Path(f"/proc/{os.getpid()}/task").glob("*/children")
    children = (each for listed in lists for each in listed.read_text().split())
    names = (Path(f"/proc/{each}/comm").read_text().strip() for each in children)
    return [name for name in names if name in ("filter", "rastertobrlaser")]


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("ulimit -s 32; exec /bin/bash -c 'f() { f; }; f'", "crashed (Segmentation fault)"),
        ("cat >/dev/null; echo half; exit 3", "ended with status 3"),
        ("cat >/dev/null; exit 0", "wrote nothing"),
        ("echo header; exit 0", "ended before the last page"),
        ("cat >/dev/null; echo 'PAGE: 1 1' >&2; echo one; exit 0", "ended before the last page"),
        ("cat >/dev/null; echo 'ERROR: No\\033 ink.' >&2; echo x; exit", "error: No ink."),
        ("sleep 600", "did nothing for 0.4 seconds"),
        ("cat >/dev/null; sleep 600", "did nothing for 0.4 seconds"),
        ("cat >/dev/null; yes DEBUG >&2", "did nothing for 0.4 seconds"),
        ("cat >/dev/null; echo x; exec >&-; sleep 600", "does not end"),
    ],
)
async def test_a_bad_filter_costs_one_job(tmp_path, script, message):
    own = with_filter(tmp_path, ppd("brlaser"), ONLY_DRAFT.format(script))
    async with open_printer(tmp_path, own, options=QUICK) as rig:
        ticket = {**SMALL, "print_quality": 3}
        job = await rig.ended(await rig.guest.print(letter(pages=2), job=ticket))
        assert (job.state.name, job.printed.sheets) == ("ABORTED", 0)
        assert "the driver filter" in job.message and message in job.message
        assert rig.wire.printer.received == b""
        assert await output_of(rig, letter(), **SMALL) == b"printed\n"
    assert not filters_running()


async def test_a_filter_that_has_gone_is_named(tmp_path):
    async with open_printer(tmp_path, with_filter(tmp_path, ppd("brlaser"), "cat")) as rig:
        (tmp_path / "filter").unlink()
        job = await rig.ended(await rig.guest.print(letter(), job=SMALL))
    assert f"cannot start: {tmp_path}/filter: No such file" in job.message


async def test_nothing_that_a_client_wrote_reaches_the_filter(tmp_path):
    own = with_filter(tmp_path, ppd("brlaser"), 'echo "$0 $*"; env; cat')
    async with open_printer(tmp_path, own) as rig:
        client = rig.claiming("zebedee")
        ticket = {"job_account_id": "zebedee", "media": "custom_zebedee_148x210mm"}
        job_id = await client.print(
            letter(), job=ticket, job_name="$(zebedee)", document_name="zebedee"
        )
        assert (await rig.ended(job_id)).state.name == "COMPLETED"
        assert b"PageSize=A5" in rig.wire.printer.received
        assert b"zebedee" not in rig.wire.printer.received


@pytest.mark.skipif(bool(sandbox.missing()), reason="this kernel lacks part of the sandbox")
async def test_a_filter_reaches_no_file_socket_or_process_of_ours(tmp_path):
    tries = {
        "key": f"cat {tmp_path}/state/device.key",
        "write": f"echo x > {tmp_path}/written",
        "mode": f"chmod 777 {tmp_path}/filter",
        "memory": f"cat /proc/{os.getpid()}/environ",
        "signal": f"kill -{signal.SIGWINCH.value} {os.getpid()}",
        "socket": """bash -c "exec 9<>/dev/tcp/127.0.0.1/$(tail -1 "$0" | tr -d '#')" """,
        "group": "setsid true",
        "own-folder": 'echo x > "$TMPDIR/scratch"',
    }
    script = "".join(f"({each}) >/dev/null 2>&1 && echo {name}\n" for name, each in tries.items())
    own = with_filter(tmp_path, ppd("brlaser"), f"cat >/dev/null\n{script}true")
    async with open_printer(tmp_path, own) as rig:
        with (tmp_path / "filter").open("a") as file:
            file.write(f"#{rig.device.port}\n")
        assert await output_of(rig, letter(), **SMALL) == b"own-folder\n"


def grey_pages(count):
    """Each is more than a filter's buffer, and less than a pipe."""
    return numbered_pdf(count, size=(419.53, 595.28))


class Brother(Printer):
    """Counts the pages of brlaser's output, and calls `after_page` at the end of each."""

    commands = rb"1030M\f"
    pages = 0

    def obey(self, command):
        self.pages += 1
        self.after_page()


async def test_sheets_are_counted_while_one_run_of_the_filter_goes_on(tmp_path):
    printer, counted = Brother(), []
    printer.after_page = lambda: counted.append(rig.printer.queue.get(1).printed.sheets)
    async with open_printer(tmp_path, ppd("brlaser"), printer) as rig:
        data = await output_of(rig, grey_pages(30), **SMALL)
    assert (data.count(b"@PJL JOB"), printer.pages) == (1, 30)
    assert any(0 < each < 25 for each in counted)


async def test_a_filter_that_reports_no_pages_is_run_for_ten_sheets_at_a_time(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(run, "QUIET", 0.02)
    own = with_filter(tmp_path, ppd("brlaser"), "cat >/dev/null; echo run")
    async with open_printer(tmp_path, own) as rig:
        assert await output_of(rig, letter(), copies=21, **SMALL) == b"run\n" * 3
    assert rig.last_job.printed.sheets == 21


async def test_a_pjl_printer_s_own_reports_count_the_sheets(tmp_path):
    laser = Laser(holding=True)
    page = r"\033%%-12345X@PJL JOB\r\n@PJL ENTER LANGUAGE=PCL\r\n\f\f\f\033%%-12345X@PJL EOJ\r\n"
    own = with_filter(tmp_path, ppd("brlaser"), f"cat >/dev/null; printf '{page}'")
    async with open_printer(tmp_path, own, laser, {"pjl": True}) as rig:
        job_id = await rig.guest.print(letter(pages=3), job=SMALL)
        await until(lambda: laser.inside == 3)
        assert rig.printer.queue.get(job_id).printed.sheets == 0
        laser.eject()
        job = await rig.until(job_id, lambda job: job.printed.sheets == 1)
        assert not job.has_ended
        laser.release()
        assert (await rig.ended(job_id)).printed.sheets == 3


async def test_a_printer_that_takes_nothing_is_waited_for_and_the_job_can_be_canceled(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(raw_printer, "STALLED_AFTER", 0.3)
    async with open_printer(tmp_path, ppd("brlaser"), options=QUICK) as rig:
        rig.wire.reading = False
        job_id = await rig.guest.print(grey_pages(40), job={"media": A5})
        job = await rig.until(job_id, lambda job: "printer-stopped" in job.state_reasons)
        assert "takes no data" in job.message
        await rig.guest.ok(Op.CANCEL_JOB, job_id=job_id)
        await until(lambda: not filters_running())
        rig.wire.reading = True
        await until(lambda: rig.wire.peer is None)
        assert (await output_of(rig, letter(), **SMALL)).count(b"1030M\f") == 1


async def test_a_broken_connection_skips_no_sheet(tmp_path):
    printer = Brother()
    printer.after_page = lambda: printer.pages == 4 and rig.wire.hang_up()
    async with open_printer(tmp_path, ppd("brlaser"), printer) as rig:
        await output_of(rig, grey_pages(25), **SMALL)
    assert (rig.last_job.printed.sheets, rig.wire.connections > 1) == (25, True)
    assert 25 <= printer.pages <= 25 + run.SHEETS_INSIDE


async def test_a_printer_that_confirms_only_whole_jobs_gets_a_long_one_in_parts(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(SheetFeeder, "most_inside", 3)
    own = with_filter(tmp_path, ppd("brlaser"), "cat >/dev/null; echo run")
    async with open_printer(tmp_path, own) as rig:
        assert await output_of(rig, letter(), copies=7, **SMALL) == b"run\n" * 3
    assert rig.last_job.printed.sheets == 7


async def test_a_laserjet_without_firmware_is_sent_it_once_or_the_job_says_so(
    tmp_path, monkeypatch, nursery
):
    monkeypatch.setattr(raw_printer, "FIRMWARE_START", 0)
    monkeypatch.setattr(advice, "FIRMWARE_FOLDERS", (tmp_path,))
    wire = await nursery.start(TerminalWire(Printer()).serve)
    file = tmp_path / "board.toml"
    options = f'{{ transport = "device", path = "{wire.options["path"]}" }}'
    file.write_text(f'[engine]\ndriver = "filter"\nppd = "{ppd("zjs")}"\noptions = {options}\n')
    async with open_rig(tmp_path, load_board(str(file))) as rig:
        job = await rig.ended(await rig.guest.print(letter(color=False), job={"media": A5}))
        assert f"needs HP's firmware in {tmp_path}/sihp1020.dl" in job.message
        assert wire.printer.received == b""
        (tmp_path / "sihp1020.dl").write_bytes(b"<the firmware>")
        for _ in range(2):
            job = await rig.ended(await rig.guest.print(letter(color=False), job={"media": A5}))
            assert job.state.name == "COMPLETED"
        await until(lambda: wire.printer.received.count(b"@PJL EOJ") == 2)
    assert wire.printer.received.startswith(b"<the firmware>\x1b%-12345X@PJL JOB")
    assert wire.printer.received.count(b"<the firmware>") == 1
