"""Job names on the pages and in the accounting file, and a release that releases nothing."""

import pytest

from tests.support.documents import numbered_pdf


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("invoice\u202efdp.exe", "invoicefdp.exe"),
        ("\u200ff\u200fd\u200fp.exe", "fdp.exe"),
        ("דוח שנתי 2027.pdf", "דוח שנתי 2027.pdf"),
        ("\u202bتقرير المبيعات\u202c.pdf", "تقرير المبيعات.pdf"),
    ],
)
async def test_a_files_name_reads_as_it_is_spelled(rig, site, name, shown):
    ann = await site.user("ann")
    await ann.print(numbered_pdf(), name)
    job = await rig.ended(1)
    assert job.name == job.documents[0].name == shown
    for path in ("/jobs/1", "/history", "/accounting/jobs.csv"):
        assert shown in (await ann.get(path)).body.decode()


async def test_the_page_does_not_claim_to_release_a_job_that_is_not_held(rig, site):
    admin = await site.admin()
    await rig.printer.status.pause(rig.printer.directory.find("admin"))
    answer = await admin.post(f"/jobs/{await rig.guest.print()}/release")
    assert "is not held" in answer
    assert answer.status == 409
