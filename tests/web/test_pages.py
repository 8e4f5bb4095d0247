"""What holds for every page."""

import itertools
import os
import re
from urllib.parse import urlencode

from firmware.ipp.codes import Op
from firmware.printer.base.user import SYSTEM
from firmware.printer.tickets.templates import TEMPLATES
from tests.support.documents import numbered_pdf
from tests.support.service import running
from tests.web.support import HOSTILE, crawl


async def test_every_link_works_and_peoples_text_stays_text(rig, site):
    admin = await site.admin()
    owner = await rig.user(HOSTILE, groups=[HOSTILE], cards=["0a0b"])
    await rig.printed(await owner.print(job_name=HOSTILE, job={"job-account-id": HOSTILE}))
    await admin.print(numbered_pdf(), job_name=HOSTILE, job_password="1234")
    await admin.do("/settings", printer_name=HOSTILE, printer_location=HOSTILE)
    await admin.do("/message", message=HOSTILE)
    await admin.do("/policy/rule", subject="group", name=HOSTILE, quota=5)

    pages = await crawl(admin)

    assert {"/jobs/1", "/tray/1.pdf", "/log", "/users/add", "/panel", "/metrics"} <= set(pages)
    for path, page in pages.items():
        assert "default-src 'none'" in page.headers["content-security-policy"], path
        if page.tags:
            assert HOSTILE in page, path
            assert "x" not in page.values("img", "src"), path
            assert not [n for _, each in page.tags for n in each if re.match("on|style", n)], path
            links = [*page.values("a", "href"), *page.values("script", "src")]
            assert all(link[0] in "/#" for link in links), path


async def test_every_field_has_a_label_and_every_id_is_unique(site):
    admin = await site.admin()
    await admin.print(numbered_pdf(), job_password="1234")
    await admin.print(numbered_pdf(), job_storage_disposition="store-only")
    for path, page in (await crawl(admin)).items():
        ids = [each["id"] for _, each in page.tags if "id" in each]
        assert len(ids) == len(set(ids)), path
        for tag, each in page.tags:
            assert {each[n] for n in ("aria-labelledby", "aria-describedby") if n in each} <= {*ids}
            assert tag != "img" or "alt" in each, path
            shown = "hidden" not in each and each.get("type") not in ("hidden", "checkbox")
            if tag in ("input", "select") and shown:
                labelled = "aria-label" in each or each.get("id") in page.values("label", "for")
                assert labelled, (path, each)


async def test_a_guest_finds_no_dead_end(site):
    pages = await crawl(site.guest(secure=True))
    assert "/print" in pages
    assert "/settings" not in pages


JUNK = [
    "",
    "\x00\r\n",
    "-1",
    "9" * 40,
    "²",
    "x" * 3000,
    "{" * 1500,
    "{a=b}",
    "0001-01-01",
    "\u202e%s",
]


async def test_junk_in_any_field_is_refused_or_harmless(rig, site):
    admin = await site.admin()
    await rig.printer.status.pause(SYSTEM)
    await rig.user("ann")
    await admin.print(numbered_pdf(), job_storage_disposition="store-only")
    forms = {
        "/print": "/print",
        "/settings": "/settings",
        "/trays": "/trays",
        "/policy/rule": "/policy/rule",
        "/users/edit?name=ann": "/users/edit",
        "/jobs/1": "/jobs/1/reprint",
    }
    junk = itertools.cycle(JUNK)
    for path, action in forms.items():
        names = set((await admin.get(path)).fields) | set(TEMPLATES if path == "/print" else ())
        for name, value in zip(sorted(names) * 2, junk, strict=False):
            answer = await admin.upload(action, ("file", "a", b"%PDF"), **{name: value})
            assert answer.status < 500, (name, value[:20])
    for value in JUNK:
        query = urlencode(dict.fromkeys(("page", "month", "find", "subject", "notice"), value))
        for path in ("/history", "/accounting", "/users", "/policy/rule"):
            assert (await admin.get(f"{path}?{query}")).status == 200
    assert "too long" in await admin.upload("/print", ("file", "a", b"x"), job_account_id=JUNK[5])
    await rig.admin.ok(Op.GET_JOBS, which_jobs="all", requested_attributes="all")
    await rig.admin.printer()


def test_nothing_heavy_is_imported_before_the_first_page(tmp_path):
    profiling = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    with running(tmp_path, env=profiling) as service:
        imported = set(re.findall(r"\| +([\w.]+)$", service.log.read_text(), re.MULTILINE))
    assert "firmware.web.handler" in imported
    assert not imported & {"jinja2", "trio_websocket", "multipart", "firmware.web.site"}
