"""Print-anywhere as the manual sets it up, with real processes, and Chromium at the hub."""

from contextlib import ExitStack

from playwright.sync_api import expect

from firmware.output.raster.virtual_tray import job_pages
from tests.hub.support import running_hub
from tests.support.documents import has_color, numbered_pdf
from tests.support.rig import PASSWORD
from tests.support.service import platen, running
from tests.support.tools import ROOT
from tests.web.browser import PATIENCE, chromium, new_page, sign_in


def at_hub(folder, *words):
    done = platen(*words, "--state", folder / "hub", input=PASSWORD)
    assert done.returncode == 0, done.stderr
    return done.stdout


def joined(stack, folder, port, name, model):
    (own := folder / name).mkdir()
    board = (ROOT / f"board/{model}/board.toml").read_text()
    (own / "board.toml").write_text(board.replace("resolutions = [600]", "resolutions = [100]"))
    printer = stack.enter_context(running(own, "--board", own / "board.toml", "--name", name))
    details = ("--user", "printers", "--password-stdin", "--trust", folder / "hub.pem")
    printer.command("cloud", "add", f"ipps://localhost:{port}/ipp/system", *details, input=PASSWORD)
    return printer


def test_a_person_chooses_the_printer(tmp_path):
    with ExitStack() as stack:
        port = stack.enter_context(running_hub(tmp_path, "--mode", "release-printing")).port
        at_hub(tmp_path, "user", "add", "printers", "--role", "proxy", "--password-stdin")
        at_hub(tmp_path, "user", "add", "ann", "--password-stdin")
        (tmp_path / "hub.pem").write_text(at_hub(tmp_path, "certificate", "show"))
        hall = joined(stack, tmp_path, port, "Hall", "virtual")
        attic = joined(stack, tmp_path, port, "Attic", "virtual-mono")

        page = new_page(stack.enter_context(chromium()), port, secure=True)
        sign_in(page, "ann", PASSWORD, "/print")
        page.locator("[name=print-color-mode]").select_option("color")
        file = {
            "name": "Plan.pdf",
            "mimeType": "application/pdf",
            "buffer": numbered_pdf(color=True),
        }
        page.get_by_label("File to print").set_input_files(file)
        page.get_by_role("button", name="Print", exact=True).click()
        page.wait_for_url("**/jobs/1*")

        page.goto("/my-jobs")
        printers = page.get_by_label("Printer for job 1")
        printers.select_option(label="Attic (only in grey)")
        hall.command("fault", "jam")
        jammed = printers.get_by_text("Hall (Paper jam)")
        expect(jammed).to_have_attribute("disabled", "", timeout=PATIENCE)
        page.get_by_role("button", name="Release job 1").click()  # the choice outlasts a refresh
        expect(page.locator("#job-1")).to_contain_text("Printed", timeout=PATIENCE)
        expect(page.locator("#job-1")).to_contain_text("Attic")
        assert [has_color(side) for side in job_pages(attic.tray / "job-1")] == [False]
        assert hall.sheets(1) == []
