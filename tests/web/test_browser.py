"""The page in Chromium, against `platen run`."""

import base64
import csv
import re
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from firmware.output.raster.virtual_tray import job_pages
from tests.support.documents import numbered_pdf, page_number
from tests.support.rig import PASSWORD
from tests.support.service import eventually, running
from tests.support.tools import ROOT, tool
from tests.web.browser import PATIENCE, PHONE, chromium, new_page, sign_in

HTML = """<img src=x onerror="document.title='hit'"><script>alert(1)</script>"""
FORMULA = "=2+3*cmd|' /C calc'!A0"
_DROP = """([name, encoded]) => {
    const dataTransfer = new DataTransfer();
    const bytes = Uint8Array.from(atob(encoded), (character) => character.charCodeAt(0));
    dataTransfer.items.add(new File([bytes], name));
    const event = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
    document.querySelector("h1").dispatchEvent(event);
}"""
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("web")
    board = (ROOT / "board/virtual/board.toml").read_text()
    (folder / "board.toml").write_text(board.replace("resolutions = [600]", "resolutions = [100]"))
    with running(folder, "--board", folder / "board.toml") as started:
        started.command("user", "passwd", "admin", "--password-stdin", input=PASSWORD)
        yield started


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser, service):
    """Opens pages. Afterwards none may have met a script error or broken the security policy."""
    pages, troubles = [], []

    def open_page(path="/", user=None, **options):
        page = new_page(browser, service.port, secure=bool(user), **options)
        pages.append(page)
        page.on("pageerror", lambda error: troubles.append(error.message))
        page.on(
            "console", lambda m: "Content Security Policy" in m.text and troubles.append(m.text)
        )
        if user:
            sign_in(page, user, PASSWORD, path)
        else:
            page.goto(path)
        return page

    yield open_page
    for page in pages:
        page.context.close()
    assert not troubles


def pdf(name, pages=1):
    return {"name": name, "mimeType": "application/pdf", "buffer": numbered_pdf(pages)}


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def print_from_form(page, file):
    page.get_by_label("File to print").set_input_files(file)
    button(page, "Print").click()
    page.wait_for_url(re.compile(r"/jobs/\d+"))
    return int(re.search(r"/jobs/(\d+)", page.url)[1])


def on_paper(service, job_id):
    return [page_number(side) for side in job_pages(service.tray / f"job-{job_id}")]


def test_the_first_page_is_a_whole_demonstration(visit, service):
    page = visit()
    screen, state = page.locator(".screen img"), page.locator("#state")
    button(page, "Paper jam").click()
    expect(state).to_contain_text("Open the cover")
    expect(screen).to_have_attribute("alt", re.compile("Paper jam"))

    page.evaluate(_DROP, ["dropped.pdf", base64.b64encode(numbered_pdf(2)).decode()])
    row = page.locator("#latest li", has_text="dropped.pdf")
    job_id = int(row.get_attribute("id").removeprefix("job-"))
    assert not service.sheets(job_id)
    button(page, "Fix everything").click()
    expect(row).to_contain_text("Printed")
    assert on_paper(service, job_id) == [1, 2]
    sheet = page.get_by_role("link", name=f"Job {job_id}, side 2").locator("img")
    expect(sheet).to_have_js_property("naturalHeight", 480)
    expect(screen).to_have_js_property("naturalWidth", 320)
    assert screen.get_attribute("src").startswith("blob:")


def test_a_job_named_with_html_is_shown_as_text(visit, service, tmp_path):
    page = visit("/jobs", user="admin")
    request = tmp_path / "print.test"
    request.write_text(
        "{ OPERATION Print-Job GROUP operation ATTR charset attributes-charset utf-8 "
        "ATTR language attributes-natural-language en ATTR uri printer-uri $uri "
        "ATTR name job-name $name GROUP job ATTR keyword job-hold-until indefinite "
        "FILE $filename STATUS successful-ok }"
    )
    (tmp_path / "a.pdf").write_bytes(numbered_pdf())
    command = [
        tool("ipptool"),
        "-d",
        f"name={HTML}",
        "-f",
        tmp_path / "a.pdf",
        service.uri,
        request,
    ]
    subprocess.run(command, check=True)

    row = page.locator("li", has_text=HTML)  # it arrives by the live update
    job_id = row.get_attribute("id").removeprefix("job-")
    assert page.locator("img[src=x], main script").count() == 0
    row.get_by_role("button", name="Release").click()
    eventually(lambda: service.sheets(job_id))
    for path in ("/", "/history", f"/jobs/{job_id}", f"/tray/{job_id}"):
        page.goto(path)
        expect(page.get_by_text(HTML).first).to_be_visible()
        assert page.locator("img[src=x], main script").count() == 0
        assert page.title() != "hit"


def test_a_user_named_as_a_formula_stays_text_in_the_csv(visit):
    admin = visit("/users/add", user="admin")
    admin.get_by_label("Name").fill(FORMULA)
    admin.get_by_label("Password").fill(PASSWORD)
    button(admin, "Add user").click()
    expect(admin.get_by_role("link", name=FORMULA)).to_be_visible()
    user = visit("/print", user=FORMULA)
    print_from_form(user, pdf("@sums.pdf"))
    expect(user.locator("#job .pill")).to_have_text("Printed")

    admin.get_by_role("link", name="Accounting").click()
    expect(admin.get_by_role("rowheader", name=FORMULA)).to_be_visible()
    with admin.expect_download() as download:
        admin.get_by_role("link", name="CSV by job").click()
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        latest = next(csv.DictReader(file))
    assert (latest["user"], latest["name"]) == (f"'{FORMULA}", "'@sums.pdf")


def test_a_refused_form_keeps_its_values_and_a_pin_is_typed_on_the_mirror(visit, service):
    page = visit("/print")
    button(page, "Save paper").click()
    expect(page.get_by_label("Pages per side")).to_have_value("2")
    button(page, "Standard").click()
    page.get_by_text("Privacy and storage").click()
    page.get_by_label("Release").select_option(label="Wait for a PIN")
    page.get_by_label("PIN", exact=True).fill("12")
    page.get_by_label("Pages", exact=True).fill("3")
    page.get_by_label("File to print").set_input_files(pdf("private.pdf", 3))
    button(page, "Print").click()
    expect(page.get_by_role("alert")).to_contain_text("4 to 255 characters")
    page.get_by_label("PIN", exact=True).fill("1234")
    button(page, "Print").click()
    expect(page.locator("#job .pill")).to_have_text("Waiting for its PIN")
    job_id = re.search(r"/jobs/(\d+)", page.url)[1]

    page.get_by_role("link", name="Front panel").click()
    page.locator(".panel[data-connected]").wait_for()
    button(page, "OK").click()
    expect(page.locator(".screen img")).to_have_attribute("alt", re.compile("private.pdf"))
    for key in ("OK", "1", "2"):
        button(page, key).click()
    page.locator(".screen").focus()
    page.keyboard.type("34\n")
    assert eventually(lambda: on_paper(service, job_id)) == [3]


def test_a_badge_releases_its_owners_job(visit, service):
    service.command("user", "add", "ann", "--card", "04A20B1C", "--password-stdin", input=PASSWORD)
    page = visit("/print", user="ann")
    page.get_by_text("Privacy and storage").click()
    page.get_by_label("Release").select_option("owner-authorized")
    job_id = print_from_form(page, pdf("hers.pdf"))

    page = visit("/panel")
    button(page, "Tap badge").click()
    expect(page.locator(".screen img")).to_have_attribute("alt", re.compile("hers.pdf"))
    assert not service.sheets(job_id)
    button(page, "OK").click()
    assert eventually(lambda: on_paper(service, job_id)) == [1]


def test_a_live_update_keeps_what_is_being_typed(visit):
    page, other = visit("/print"), visit()
    page.get_by_text("Privacy and storage").click()
    page.get_by_label("Store on the printer").select_option("store-only")
    job_id = print_from_form(page, pdf("kept.pdf"))
    page.goto("/history")
    copies = page.get_by_label(f"Copies of job {job_id}")
    copies.fill("7")
    other.get_by_label("File to print").set_input_files([pdf("one.pdf"), pdf("two.pdf")])
    expect(page.locator(f"#job-{job_id + 2}")).to_contain_text("Printed")
    expect(copies).to_have_value("7")
    expect(copies).to_be_focused()


def test_forms_work_without_scripts(visit, service):
    page = visit("/print", user="admin", java_script_enabled=False, viewport=PHONE)
    page.get_by_label("Copies", exact=True).fill("2")
    page.get_by_text("Paper, quality and finishing").click()
    page.get_by_label("When to print").select_option("indefinite")
    job_id = print_from_form(page, pdf("plain.pdf"))
    expect(page.get_by_text(f"Job {job_id} is held.")).to_be_visible()
    page.get_by_role("link", name="Queue").click()
    button(page, f"Release job {job_id}").click()
    eventually(lambda: on_paper(service, job_id) == [1, 1])


def test_the_keyboard_is_enough(visit, service):
    page = visit("/print")
    page.on("filechooser", lambda _: None)  # Playwright begins to watch for one a moment later
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the content")).to_be_focused()
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Space")
    chooser.value.set_files(pdf("typed.pdf"))
    for _ in ("Standard", "Save paper", "Photo", "Copies"):
        page.keyboard.press("Tab")
    page.keyboard.type("3\n")
    expect(page.locator("#job")).to_contain_text("3 sheets")


def test_every_page_fits_a_phone(visit):
    page = visit("/print", user="admin", viewport=PHONE | {"width": 320}, has_touch=True)
    print_from_form(page, pdf("W" * 200 + ".pdf"))
    expect(page.get_by_role("link", name="Settings")).to_be_hidden()
    button(page, "Menu").tap()
    links = page.locator("nav a:visible").evaluate_all("links => links.map((link) => link.href)")
    assert len(links) > 12
    for link in (page.url, *links):
        page.goto(link)
        assert page.evaluate("document.documentElement.scrollWidth") <= 320, link


def test_another_sites_page_can_do_nothing(visit, service):
    page = visit("/jobs", user="admin")
    target = f"localhost:{service.port}"

    class Other(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            form = f'<form method=post action="https://{target}/printer/pause"><button>Go</button>'
            self.wfile.write(form.encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Other) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            page.goto(f"http://localhost:{server.server_port}/")
        finally:
            server.shutdown()
    opens = """(url) => new Promise((tell) => Object.assign(new WebSocket(url), {
        onopen: () => tell(true), onerror: () => tell(false) }))"""
    assert page.evaluate(opens, f"ws://{target}/panel/live") is False
    button(page, "Go").click()
    expect(page.get_by_role("alert")).to_contain_text("did not come from the printer's own page")
    page.goto("/jobs")
    expect(button(page, "Pause printing")).to_be_visible()
