"""What holds for every page."""

import re

from tests.support.documents import numbered_pdf

HOSTILE = """<img src=x onerror=alert(1)>"'&amp;{{7*7}}"""


async def crawl(visitor):
    """Every page and file that can be reached by links from the first."""
    pages, waiting = {}, ["/"]
    while waiting:
        path = waiting.pop().partition("#")[0]
        if path.startswith("/") and path not in pages:
            page = pages[path] = await visitor.get(path)
            assert page.status == 200, (path, page)
            waiting += [
                each[name] for _, each in page.tags for name in ("href", "src") if name in each
            ]
    return pages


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
