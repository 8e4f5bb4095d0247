"""The qemu-arm64 image, booted through U-Boot in 512 MB, from first start to failed update."""

import io
import ssl
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import numpy as np
import pytest
from PIL import Image

from board.image.disk import SLOT_B
from tests.board.machine import PASSWORD, PATIENCE, completes, wait_for
from tests.hal.ipp import difference_from_poppler, ipp, job_state, print_job, printer_attribute
from tests.render.documents import pdf, saved
from tests.render.test_pdf_annotations import annotated
from tests.render.test_pdf_fonts import LETTERS, composite, page_of, simple
from tests.support.documents import numbered_pdf
from tests.support.service import PLATEN

A4_DOTS, PCL_INSET = (4961, 7016), 142
UNSCALED = ("GROUP job", "ATTR keyword print-scaling none")
HELD = (*UNSCALED, "ATTR keyword job-hold-until indefinite")


def reports(machine, reason):
    wait_for(lambda: reason in printer_attribute(machine.uri, "printer-state-reasons"), reason)


def dots(side):
    inside = side.image(A4_DOTS[0] - 2 * PCL_INSET, A4_DOTS[1])
    return np.pad(inside, ((0, 0), (PCL_INSET, PCL_INSET)))


def spaced_pdf(count):
    """Each page has one more bar than the last, which a halftone cannot blur."""
    pages = []
    for number in range(1, count + 1):
        page = Image.new("1", (595, 842), 1)
        for bar in range(number):
            page.paste(0, (100, 100 + 60 * bar, 500, 130 + 60 * bar))
        pages.append(page)
    pages[0].save(pdf := io.BytesIO(), "PDF", save_all=True, append_images=pages[1:])
    return pdf.getvalue()


def printed_pages(machine):
    columns = (dots(side)[:, 2400] for sheet in machine.laser.sheets() for side in sheet)
    return [round(column.sum() / 250) for column in columns]


def certificate(machine):
    return ssl.get_server_certificate(("127.0.0.1", machine.port), timeout=120)


def update(machine, bundle, password=PASSWORD):
    (machine.folder / "printer.pem").write_text(certificate(machine))
    command = ["update", bundle, f"localhost:{machine.port}", "--password-stdin"]
    command += ["--trust", machine.folder / "printer.pem"]
    return subprocess.run(
        [PLATEN, *command], input=password, capture_output=True, text=True, timeout=PATIENCE
    )


def identity(machine):
    names = ("printer-name", "printer-uuid", "printer-location")
    return [certificate(machine), *(printer_attribute(machine.uri, name) for name in names)]


def as_admin(machine):
    return machine.uri.replace("ipp://", f"ipps://admin:{quote(PASSWORD)}@")


def release(machine, job):
    response = ipp(as_admin(machine), "Release-Job", f"ATTR integer job-id {job}")
    assert response["status-code"].startswith("successful-ok"), response


def test_first_start(machine):
    assert printer_attribute(machine.uri, "printer-name") == "Front desk's $(printer)"
    assert printer_attribute(machine.uri, "printer-make-and-model") == "Simulated Laser 100d"
    assert machine.boot_file("platen-result.txt").startswith("Applied password, name.")
    assert 'language = "pcl"' in machine.boot_file("board-found.toml")
    with pytest.raises(SystemExit, match="not found"):
        machine.boot_file("platen.txt")
    assert PASSWORD not in machine.console.read_text(errors="replace")
    assert int(machine.do("disk")) > 1 << 30
    print(f"\nidle: {machine.memory()}")


def test_a_pdf_reaches_the_usb_printer(machine):
    pdf = numbered_pdf(2, first=20)
    completes(
        machine, print_job(machine.uri, pdf, *UNSCALED, "ATTR keyword sides two-sided-long-edge")
    )
    (sheet,) = machine.laser.sheets()
    assert [(side.settings["&lS"], side.settings["&lA"]) for side in sheet] == [(1, 26)] * 2
    for page, side in enumerate(sheet, start=1):
        assert difference_from_poppler(dots(side), 600, pdf, page) < 0.2


def test_substitute_fonts_and_every_format(machine):
    """The image has fonts with these letters, and its PDFium and Pillow are those for arm64."""
    chinese = page_of(composite("SimHei", "UniGB-UCS2-H", "GB1"), ["6c49", "76f4"])
    korean = page_of(composite("Batang", "UniKS-UCS2-H", "Korea1"), ["d55c", "ae00"])
    black = pdf("0 0 0 1 k 0 0 72 72 re f", size=(72, 72), page="/UserUnit 2")
    line = annotated("/Line/Rect[0 0 9 9]/L[18 72 198 72]/BS<</W 7.2>>")
    square = np.zeros((64, 64), np.uint8)
    documents = [
        simple("TimesNewRomanPSMT") + chinese + korean + black + line,
        "Жук 漢字 שלום 🙂".encode(),
        saved(square, "TIFF", compression="tiff_lzw"),
        saved(square, "WEBP"),
    ]
    for document in documents:
        completes(machine, job := print_job(machine.uri, document, *UNSCALED))
        answer = ipp(machine.uri, "Get-Job-Attributes", f"ATTR integer job-id {job}")
        assert "job-completed-successfully" in answer["job-state-reasons"]
    sides = [dots(sheet[0]) for sheet in machine.laser.sheets()]
    letters, *cjk, black, line, text, tiff, webp = sides
    for side, count in ((letters, len(LETTERS)), *((each, 2) for each in cjk)):
        inked = np.flatnonzero(side.any(axis=0))
        assert (np.diff(inked) > 80).sum() + 1 == count
    assert black.sum() == pytest.approx(1200 * 1200, rel=0.005)
    assert line.sum() == pytest.approx(1500 * 60, rel=0.02)
    assert text.any()
    assert tiff.sum() == webp.sum() == 192 * 192


def test_paper_out(machine):
    machine.do("empty")
    reports(machine, "media-empty")
    job = print_job(machine.uri, spaced_pdf(2))
    wait_for(lambda: job_state(machine.uri, job) in ("pending", "processing-stopped"), "a stop")
    assert machine.laser.sheets() == []
    machine.do("load")
    completes(machine, job)
    assert printed_pages(machine) == [1, 2]


def test_a_pin_job_is_released_at_the_keypad(machine):
    pin = ("ATTR octetString job-password 4711", "ATTR keyword job-password-encryption none")
    machine.shows("Ready")
    job = print_job(machine.uri.replace("ipp:", "ipps:"), spaced_pdf(1), *pin)
    machine.press("4", "7", "1", "1")
    machine.shows("PIN or password")
    assert "4711" not in machine.screen_text()
    assert (job_state(machine.uri, job), machine.laser.sheets()) == ("pending-held", [])
    machine.press("ret")
    completes(machine, job)
    assert printed_pages(machine) == [1]


def test_a_badge_is_enrolled_and_releases_its_owners_job(machine):
    owner = "ATTR keyword job-release-action owner-authorized"
    job = print_job(as_admin(machine), spaced_pdf(2), owner)
    machine.do("card 0012345678")
    machine.shows("Unknown badge")
    machine.press("ret", *"admin", "ret", *(each.replace(" ", "spc") for each in PASSWORD), "ret")
    assert job_state(machine.uri, job) == "pending-held"
    machine.press("ret")
    completes(machine, job)
    assert printed_pages(machine) == [1, 2]


def hold_up_second_sheet(machine):
    """Starts a job of three sheets, and lets only the first come out."""
    laser = machine.laser
    laser.holding = True
    job = print_job(machine.uri, spaced_pdf(3))
    wait_for(lambda: laser.inside == 3, "the sheets")
    laser.eject()
    asked = ("Get-Job-Attributes", f"ATTR integer job-id {job}")
    wait_for(lambda: ipp(machine.uri, *asked).get("job-media-sheets-completed") == "1", "the count")
    return job


def test_a_replug_sends_again_the_sheets_that_were_inside(machine):
    job = hold_up_second_sheet(machine)
    machine.do("disconnect")
    reports(machine, "connecting-to-device")
    machine.laser.lose_sheets_inside()
    machine.do("connect")
    completes(machine, job)
    assert printed_pages(machine) == [1, 2, 3]


def test_a_power_cut_while_printing(machine):
    job = hold_up_second_sheet(machine)
    machine.cut_power()
    machine.laser.lose_sheets_inside()
    machine.power_on()
    machine.wait_until_good()
    completes(machine, job)
    assert printed_pages(machine) == [1, 2, 3]


def test_an_idle_board_writes_nothing(machine):
    def stays_quiet():
        before = machine.bytes_written()
        time.sleep(40)  # longer than the kernel holds a write back
        return machine.bytes_written() == before

    wait_for(stays_quiet, "the disk to be left alone", patience=120)


def test_the_watchdog_restarts_a_frozen_board(machine):
    machine.do("freeze")
    machine.expect("platen: booting slot")
    machine.wait_until_good()


def test_a_wrongly_signed_bundle_is_refused(machine, bundle):
    strangers = bundle("6.6", signer="stranger", filler=True)
    refused = update(machine, strangers)
    assert refused.returncode == 1
    assert "signature verification failed" in refused.stderr
    assert "name and password" in update(machine, strangers, password="wrong").stderr
    assert printer_attribute(machine.uri, "printer-state") == "idle"


def test_a_power_cut_while_updating(machine, bundle):
    good, before = bundle("1.5", filler=True), identity(machine)

    def slot_b_has_begun():
        with machine.disk.open("rb") as card:
            card.seek((SLOT_B[0] + 1) << 20)
            return any(card.read(4096))

    assert not slot_b_has_begun()
    with ThreadPoolExecutor() as pool:
        updating = pool.submit(update, machine, good)
        wait_for(lambda: slot_b_has_begun() or updating.done(), "RAUC to write")
        assert not updating.done(), updating.result()
        machine.cut_power()
    assert updating.result().returncode == 1
    machine.power_on()
    assert machine.wait_until_good() == ("A", "1.0")
    assert identity(machine) == before


def test_an_update_keeps_jobs_settings_and_certificate(machine, bundle):
    where = ("GROUP printer", 'ATTR text printer-location "Room 7"')
    ipp(as_admin(machine), "Set-Printer-Attributes", *where)
    job, before = print_job(machine.uri, spaced_pdf(1), *HELD), identity(machine)
    assert "Room 7" in before
    done = update(machine, bundle("2.0"))
    assert "Installed version 2.0" in done.stdout, done.stderr
    assert machine.wait_until_good() == ("B", "2.0")
    assert identity(machine) == before
    release(machine, job)
    completes(machine, job)
    assert printed_pages(machine) == [1]


def test_a_broken_update_falls_back_with_the_old_data(machine, bundle):
    job, before = print_job(machine.uri, spaced_pdf(1), *HELD), identity(machine)
    assert update(machine, bundle("3.0", broken=True)).returncode == 0
    machine.expect("platen: booting slot A")
    machine.expect("the service is not healthy")
    assert machine.wait_until_good() == ("B", "2.0")
    assert identity(machine) == before
    release(machine, job)
    completes(machine, job)
    assert printed_pages(machine) == [1]
