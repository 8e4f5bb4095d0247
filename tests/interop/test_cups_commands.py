"""lpstat, lpq, cancel, lprm and pycups, with no cupsd, against a printer and against a hub."""

import re
import time
from datetime import UTC, datetime

import pytest

from firmware.accounts import passwords
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import GroupTag
from firmware.output.raster.virtual_tray import read_pages
from firmware.printer.base.user import SYSTEM
from tests.hub.support import A3, open_hub_rig
from tests.interop.commands import Commands
from tests.support.documents import page_number
from tests.support.rig import open_rig

DATE = r"\w{3} \w{3} [ \d]\d \d\d:\d\d:\d\d \d{4}"


@pytest.fixture(autouse=True)
def cheap_passwords(monkeypatch):
    monkeypatch.setattr(passwords, "COST", (64, 8, 1))


@pytest.fixture(params=["printer", "hub"])
async def cups(request, tmp_path):
    """Ann's commands. The hub makes everyone sign in, and at the printer she is a guest."""
    on_hub = request.param == "hub"
    async with (open_hub_rig if on_hub else open_rig)(tmp_path) as rig:
        await rig.printer.settings.change({"printer-name": "Front Desk #2"}, SYSTEM)
        for name, role in (("ann", "user"), ("bob", "user"), ("olga", "operator")):
            await rig.user(name, role)
        yield Commands(rig, tmp_path, signs_in=on_hub)


def assert_recent(*moments):
    assert moments
    assert all(abs(moment - time.time()) < 600 for moment in moments)


def dates(text):
    found = (datetime.strptime(each, "%a %b %d %H:%M:%S %Y") for each in re.findall(DATE, text))
    return [each.replace(tzinfo=UTC).timestamp() for each in found]


def waiting(cups):
    return [job.id for job in cups.rig.printer.queue.active()]


async def test_lpstat_and_lpq_show_the_job_by_the_name_that_lp_gave(cups):
    await cups.submit("-H hold -t Minutes -n 2")
    await cups.acting_as("bob", cups.signs_in).submit("-H hold -t Diary")
    everything = await cups.lpstat("-t")
    for line in (
        "scheduler is running",
        "system default destination: platen",
        r"device for platen: ipps?://localhost:\d+/printers/platen",
        f"platen accepting requests since {DATE}",
        f"printer platen .* since {DATE}.*",
        rf"platen-1 +ann +\d+ +{DATE}",
        rf"platen-2 +unknown +\d+ +{DATE}",
    ):
        assert re.search(f"^{line}$", everything, re.MULTILINE), (line, everything)
    assert_recent(*dates(everything))
    for arguments in ([], ["-u", "ann"]):
        assert re.findall(r"platen-\d", await cups.lpstat(*arguments)) == ["platen-1"]
    assert re.findall(r"platen-\d", await cups.lpstat("-o", "platen")) == ["platen-1", "platen-2"]
    assert "Description: Front Desk #2" in await cups.lpstat("-l", "-p", "platen")
    for arguments in ([], ["-a"], ["-P", "platen"]):
        listed = re.findall(r"^\d\w\w +(\w+) +(\d) +(\w+)", await cups.lpq(*arguments), re.M)
        assert listed == [("ann", "1", "Minutes"), ("unknown", "2", "unknown")]
    assert "2 copies of Minutes" in await cups.lpq("-l", "1")
    await cups.cancel("platen-1")
    ended = await cups.lpstat("-W", "completed", "-o")
    assert ended.startswith("platen-1 ")
    assert_recent(*dates(ended))
    assert "does not exist" in await cups.refused("lp", "-d", "other", cups.document())


async def test_each_way_to_cancel_a_job(cups):
    for command in ("cancel platen-{}", "cancel {}", "cancel platen", "lprm {}", "lprm"):
        first, second = await cups.submit("-H hold"), await cups.submit("-H hold")
        await cups.acting_as("bob", cups.signs_in).refused(*command.format(first).split())
        await cups.ok(*command.format(first).split())
        assert waiting(cups) == [second]
        assert cups.rig.printer.queue.get(first).is_retained
        await cups.cancel("-x", second)
        assert (waiting(cups), cups.rig.printer.queue.get(second).files) == ([], [])
    await cups.cancel("-x", first)
    assert not cups.rig.printer.queue.get(first).files
    assert "no job 99" in await cups.refused("cancel", "platen-99")
    assert "no job" in await cups.refused("lprm")


async def test_canceling_all_takes_an_operator_only_for_other_peoples_jobs(cups):
    bob, olga = cups.acting_as("bob", cups.signs_in), cups.acting_as("olga", signs_in=True)
    queue = cups.rig.printer.queue
    for command in ("cancel -a", "cancel -a platen", "lprm -", "cancel -a -x"):
        own, other = await cups.submit("-H hold"), await bob.submit("-H hold")
        await cups.refused(*command.split())
        assert waiting(cups) == [own, other]
        await bob.cancel("-u", "bob")
        assert waiting(cups) == [own]
        await cups.ok(*command.split())
        assert waiting(cups) == []
        assert (queue.get(own).is_retained, queue.get(other).is_retained) == (
            "-x" not in command,
            True,
        )
    await cups.submit("-H hold"), await bob.submit("-H hold")
    await olga.cancel("-a")
    assert waiting(cups) == []


async def test_an_operator_names_whose_jobs_are_meant(tmp_path):
    async with open_hub_rig(tmp_path) as hub:
        people = {}
        for name, role in (("ann", "user"), ("bob", "user"), ("olga", "operator")):
            await hub.user(name, role)
            people[name] = Commands(hub, tmp_path, name, signs_in=True)
            await people[name].submit(f"-t of-{name}")
        assert re.findall(r"of-\w+", await people["olga"].lpq("ann")) == ["of-ann"]
        assert "no entries" in await people["bob"].lpq("ann")
        assert "may not" in await people["bob"].refused("cancel", "-u", "ann")
        await people["olga"].cancel("-u", "ann")
        assert [job.owner for job in hub.hub.queue.active()] == ["bob", "olga"]
        stranger = Commands(hub, tmp_path)
        for command in ("lpstat -o", "cancel -a", "cancel -x 2", "lp -i 2 -H hold"):
            await stranger.refused(*command.split())
        assert len(hub.hub.queue.active()) == 2


async def test_pycups(cups):
    printers = await cups.pycups("c.getPrinters()")
    assert [(name, each["printer-info"]) for name, each in printers.items()] == [
        ("platen", "Front Desk #2")
    ]
    assert await cups.pycups("[c.getDefault(), c.getClasses()]") == ["platen", {}]
    described = await cups.pycups("c.getPrinterAttributes('platen')")
    assert_recent(described["printer-state-change-time"], described["printer-up-time"])
    options = {"media": "letter", "job-hold-until": "indefinite"}
    assert await cups.pycups(f"c.printFile('platen', '{cups.document()}', 'Memo', {options})") == 1
    own = await cups.pycups("c.getJobs(my_jobs=True, requested_attributes=['job-name', 'media'])")
    assert (own["1"]["job-name"], own["1"]["media"]) == ("Memo", "na_letter_8.5x11in")
    assert await cups.pycups("[list(c.getJobs(first_job_id=n)) for n in (1, 2)]") == [[1], []]
    job = await cups.pycups("c.getJobAttributes(1)")
    assert job["job-printer-uri"].endswith("/printers/platen")
    assert_recent(job["time-at-creation"], job["job-printer-up-time"])
    assert ("job-name" in job) == cups.signs_in  # it sends no name with that request
    await cups.pycups("c.setJobHoldUntil(1, '18:00')")
    assert cups.rig.printer.queue.get(1).hold_until % 86400 == 18 * 3600
    await cups.pycups("[c.cancelJob(1), c.restartJob(1, 'indefinite')]")
    assert [job.state for job in map(cups.rig.printer.queue.get, (1, 2))] == [
        JobState.CANCELED,
        JobState.HELD,
    ]
    await cups.pycups("c.cancelAllJobs('platen', my_jobs=True)")
    assert waiting(cups) == []


async def test_a_device_gets_the_canonical_paper_and_the_hub_keeps_the_warning(tmp_path):
    async with open_hub_rig(tmp_path) as hub:
        await hub.user("ann")
        device, cups = await hub.simulated(), Commands(hub, tmp_path, signs_in=True)
        await cups.submit("-o media=a3 -o page-border=double")
        assert (await device.accept(1))["media"] == A3
        await device.report(1, JobState.COMPLETED)
        assert "page-border" in await cups.lpstat("-l", "-W", "completed")


async def test_through_a_hub_banners_go_before_the_first_file_and_after_the_last(tmp_path):
    async with open_hub_rig(tmp_path) as hub:
        await hub.user("ann")
        device, cups = await hub.simulated(), Commands(hub, tmp_path, signs_in=True)
        await cups.lp("-o", "job-sheets=secret,standard", cups.document(), cups.document(first=2))
        await device.accept(1)
        pages = []
        for number in (1, 2):
            (path := tmp_path / f"{number}.pwg").write_bytes((await device.document(1, number))[1])
            pages.append([page_number(side) for side in read_pages(path)])
        assert pages == [[None, 1], [2, None]]


async def test_lpstat_signs_in_to_find_jobs_where_lp_had_to(rig, tmp_path):
    await rig.user("ann")
    await rig.printer.settings.change({"platen-sign-in-required": True}, SYSTEM)
    cups = Commands(rig, tmp_path, signs_in=True)
    await cups.submit("-H hold")
    assert re.match("platen-1 +ann ", await cups.lpstat())


async def test_a_job_from_before_a_restart_keeps_its_date(tmp_path):
    async with open_rig(tmp_path) as rig:
        rig.printer.clock.now = lambda: 1_800_000_000
        await rig.guest.print(1, {"job-hold-until": "indefinite"})
    async with open_rig(tmp_path) as rig:
        assert dates(await Commands(rig, tmp_path).lpstat("-o")) == [1_800_000_000]


async def test_other_clients_see_the_printer_as_rfc_8011_has_it(rig):
    await rig.printed(await rig.guest.print())
    job, printer = await rig.guest.job(1), await rig.guest.printer()
    assert 1 <= job["time-at-creation"] <= printer["printer-up-time"] < 600
    assert (job["job-printer-uri"], printer["printer-name"]) == (rig.uri, "Platen Virtual Color")
    assert (await rig.admin(Op.PURGE_JOBS)).status == Status.OPERATION_NOT_SUPPORTED


async def test_the_queues_times_agree_with_each_other(rig):
    rig.uri = rig.uri.replace("/ipp/print", "/printers/platen")
    client = rig.claiming("ann")
    events = {"notify-pull-method": "ippget", "notify-events": ["job-completed"]}
    await client.ok(Op.CREATE_PRINTER_SUBSCRIPTIONS, subs=[events | {"notify-lease-duration": 60}])
    await rig.printed(await client.print())
    every = {"requested_attributes": ["all"]}
    answers = [
        await client.ok(Op.GET_PRINTER_ATTRIBUTES),
        await client.ok(Op.GET_JOB_ATTRIBUTES, job_id=1),
        await client.ok(Op.GET_DOCUMENTS, job_id=1, **every),
        await client.ok(Op.GET_SUBSCRIPTIONS, **every),
        await client.ok(Op.GET_NOTIFICATIONS, notify_subscription_ids=[1]),
    ]
    times = [
        value
        for answer in answers
        for tag in GroupTag
        for group in answer.each(tag)
        for name, value in group.items()
        if re.fullmatch("time-at-.*|.*-(up|change|expiration)-time", name)
    ]
    assert len(times) == 15
    assert_recent(*times)
