"""Accounting, history and metrics."""

import csv
import io
from dataclasses import replace

import trio

from firmware.printer.administration.accounting import JobUsage
from firmware.printer.base.store import Change
from firmware.printer.base.user import SYSTEM
from firmware.printer.jobs.job import Tally
from tests.support.documents import numbered_pdf
from tests.web.support import samples

GREY = {"print-color-mode": "monochrome"}
FORMULA = '=HYPERLINK("//other.test",A1)'


def table(answer, **dialect):
    assert answer.headers["content-type"].startswith("text/csv")
    return list(csv.reader(io.StringIO(answer.body.decode("utf-8-sig"), newline=""), **dialect))


async def test_no_cell_of_the_csv_is_a_formula(rig, site):
    user, admin = await rig.user(FORMULA), await site.admin()
    names = ["+1+1", "-2", "@SUM(A1)", "a;=1+1", 'x";=2', 'Plain, "quoted" - é']
    for name in names:
        await rig.printed(await user.print(job_name=name, job={"job-account-id": " =3", **GREY}))

    jobs, months = [await admin.get(f"/accounting/{name}.csv") for name in ("jobs", "months")]
    for answer in (jobs, months):
        for separator in ",;\t":
            cells = [cell for row in table(answer, delimiter=separator) for cell in row]
            assert not [cell for cell in cells if cell.lstrip()[:1] in tuple("=+-@")]
    assert table(months)[1][1:] == [f"'{FORMULA}", "6", "6", "0", "6"]
    assert table(jobs)[1][2:5] == [f"'{FORMULA}", "yes", names[-1]]
    assert FORMULA in await admin.get("/accounting")


async def test_people_see_only_their_own_accounts(rig, site):
    ann, olga = await site.user("ann"), await site.user("olga", "operator")
    await rig.printed(await ann.print(numbered_pdf(2, color=True), "hers.pdf"))
    await rig.printed(await rig.claiming("ann").print(job=GREY, job_name="a guest's"))
    await rig.printed(await olga.print(numbered_pdf(4), "his.pdf", **GREY))

    assert [row[4] for row in table(await ann.get("/accounting/jobs.csv"))] == ["name", "hers.pdf"]
    assert [row[1] for row in table(await ann.get("/accounting/months.csv"))] == ["user", "ann"]
    assert len(table(await olga.get("/accounting/jobs.csv"))) == 4
    assert len(table(await olga.get("/accounting/jobs.csv?month=2001-01"))) == 1
    hers, all_of_it = await ann.get("/accounting"), await olga.get("/accounting")
    assert hers.values("a", "aria-label")[-1].endswith("2 sides, 2 in color")
    assert "olga" not in hers
    assert all_of_it.values("a", "aria-label")[-1].endswith("7 sides, 2 in color")
    assert all_of_it.values("rect", "height")[22:24] == ["62.5%", "25.0%"]


async def test_long_lists_are_read_with_breaks(rig, site, monkeypatch):
    ann, admin = await site.user("ann"), await site.admin()
    job = replace(await rig.ended(await rig.guest.print()), documents=())
    store, numbers = rig.printer.journal.store, range(2, 2002)
    usage = JobUsage(0, job.ended, "bo", True, "x", "", "", Tally(1, 1, 1, 0))
    await store.write(
        *(
            Change("history", str(n), replace(job, id=n, ended=job.ended + n).record())
            for n in numbers
        ),
        *(Change("usage", str(n), usage._replace(job_id=n)._asdict()) for n in numbers),
    )
    load, unbroken, longest = store.load, [0], [0]

    def counting(kind):
        for record in load(kind):
            unbroken[0] += 1
            longest[0] = max(longest[0], unbroken[0])
            yield record

    class Breaks(trio.abc.Instrument):
        def before_task_step(self, _):
            unbroken[0] = 0

    monkeypatch.setattr(store, "load", counting)
    trio.lowlevel.add_instrument(Breaks())
    assert len(table(await ann.get("/accounting/jobs.csv"))) == 1
    assert len(table(await admin.get("/accounting/jobs.csv"))) == 2002
    assert (await admin.get("/history?page=2")).values("li", "id")[0] == "job-1951"
    assert (await admin.get("/history?page=9999")).values("li", "id") == ["job-1"]
    assert 0 < longest[0] < 100


async def test_metrics_follow_the_printer(rig, site):
    await rig.printed(await rig.guest.print(numbered_pdf(2, color=True)))
    await rig.guest.print(job={"job-hold-until": "indefinite"})
    await site.guest().do("/fault", fault="jam")

    found = samples(await site.script(secure=False).get("/metrics"))
    assert found["platen_sheets_total"] == found['platen_impressions_total{mode="color"}'] == 2
    assert found['platen_jobs{state="held"}'] == found['platen_state{state="stopped"}'] == 1
    assert found['platen_condition{condition="media-jam",severity="error"}'] == 1
    assert 0.9 < found['platen_supply_level_ratio{supply="Black toner"}'] <= 1

    await rig.printer.settings.change({"platen-sign-in-required": True}, SYSTEM)
    await rig.user("prometheus")
    assert (await site.script().get("/metrics")).status == 401
    assert samples(await site.script("prometheus").get("/metrics"))
