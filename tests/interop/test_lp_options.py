"""What lp's manual page and CUPS's help promise, with no cupsd, read from the sheets."""

import re
import time
from datetime import UTC, datetime, timedelta
from itertools import product

import numpy as np
import pytest

from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import Attribute, Range, Tag, Value
from firmware.printer.base.user import SYSTEM
from firmware.printer.tickets.limits import PolicyLimits
from firmware.printer.tickets.templates import TEMPLATES
from tests.interop.commands import Commands
from tests.support.documents import grey, has_color, numbered_pdf, page_number

A4, A5, LETTER = "iso_a4_210x297mm", "iso_a5_148x210mm", "na_letter_8.5x11in"


@pytest.fixture
def cups(rig, tmp_path):
    return Commands(rig, tmp_path)


async def sheets(cups, options, pages=1, **more):
    job_id = await cups.submit(options, pages, **more)
    await cups.rig.printed(job_id)
    assert cups.rig.printer.queue.get(job_id).warnings == ()
    return cups.rig.sides(job_id)


def numbers(sides):
    return [page_number(side) for side in sides]


def two_up(sides):
    return [{page_number(side, y=y) for y in (0.25, 0.75)} - {None} for side in sides]


async def test_media(rig, cups):
    for options, size in (
        ("-o media=a5", A5),
        ("-o media=Legal", "na_legal_8.5x14in"),
        ("-o PageSize=Letter", LETTER),
        ("-o media=A4 -o PageSize=A5", A5),
    ):
        assert [side.media for side in await sheets(cups, options)] == [size], options
    (custom,) = await sheets(cups, "-o media=Custom.4x5in")
    assert (custom.width, custom.height) == (400, 500)
    for options, members in (
        (f"-o media={A5}_borderless", {"media-size-name": A5, "media-top-margin": 0}),
        ("-o media=A5,Labels", {"media-size-name": A5, "media-type": "labels"}),
        ("-o media=A4,MultiPurpose", {"media-size-name": A4, "media-source": "by-pass-tray"}),
        ("-o InputSlot=Alternate", {"media-size-name": LETTER, "media-source": "alternate"}),
        (
            "-o PageSize=A5 -o MediaType=Cardstock",
            {"media-size-name": A5, "media-type": "cardstock"},
        ),
        ("-o media=A5 -o media-color=Blue", {"media-size-name": A5, "media-color": "blue"}),
        ("-o media=A5 -o media-col={media-color=blue}", {"media-size-name": A5}),
    ):
        await rig.printed(job_id := await cups.submit(options))
        (used,) = rig.printer.queue.get(job_id).actual["media-col"]
        assert members.items() <= used.items(), options


async def test_what_was_ignored_is_a_warning_that_lpstat_shows(rig, cups):
    await rig.printed(await cups.submit("-o media=A0 -o page-border=double -o number-up=3"))
    shown = await cups.lpstat("-l", "-W", "completed", "-o")
    assert "job-completed-with-warnings" in shown
    (status,) = re.findall("Status: (.*)", shown)
    assert all(each in status for each in ("media=A0", "page-border", "number-up=3"))
    await cups.lp("-m", cups.document())
    assert (await rig.ended(2)).message == "The printer sends no e-mail."


async def test_what_must_not_be_ignored_is_refused(rig, cups):
    for options, cause in (
        ("-H 6pm", "such as 18:00"),
        ("-H 24:00", "such as 18:00"),
        ("-P 5-3", "runs upward"),
        ("-o page-set=odd", "page-set"),
        ("-o mirror", "mirror"),
        ("-o media=A0 -o job-mandatory-attributes=media", "media"),
    ):
        assert cause in await cups.refused("lp", *options.split(), cups.document())
    assert (await rig.guest.ok(Op.GET_JOBS, which_jobs="all")).jobs == []


async def test_copies_pages_and_collating(cups):
    assert numbers(await sheets(cups, "-n 2 -c -E", 2)) == [1, 2, 1, 2]
    assert numbers(await sheets(cups, "-n 2 -o collate=false", 2)) == [1, 1, 2, 2]
    assert numbers(await sheets(cups, "-n 2 -o sheet-collate=Uncollated", 2)) == [1, 1, 2, 2]
    assert numbers(await sheets(cups, "-P 6-,1,3-4,4", 7)) == [1, 3, 4, 6, 7]
    assert numbers(await sheets(cups, "-o raw -o nomirror -o page-set=all", 2)) == [1, 2]


async def test_output_order(rig, cups):
    assert numbers(await sheets(cups, "-o outputorder=reverse", 3)) == [3, 2, 1]
    assert numbers(await sheets(cups, "-o OutputOrder=Normal -o OutputBin=FaceUp", 3)) == [1, 2, 3]
    assert [job.actual["output-bin"] for job in rig.printer.queue.retained()] == [
        ["face-up"],
        ["face-down"],
    ]


async def test_the_page_list_counts_sides_after_number_up(rig, cups):
    assert two_up(await sheets(cups, "-o number-up=2 -P 2,4-", 7)) == [{3, 4}, {7}]
    for first, then in (("-P 2", "-o number-up=2"), ("-o number-up=2", "-P 2")):
        job_id = await cups.submit(f"-H hold {first}", 5)
        await cups.lp("-i", job_id, *then.split(), "-H", "resume")
        await rig.printed(job_id)
        assert two_up(rig.sides(job_id)) == [{3, 4}]
    by_ipp = await rig.guest.print(5, {"number-up": 2, "page-ranges": [Range(2, 2)]})
    await rig.printed(by_ipp)
    assert two_up(rig.sides(by_ipp)) == [{2}]


async def test_sides_quality_and_colour(cups):
    for options, binding in (
        ("-o sides=one-sided", (False, False)),
        ("-o sides=two-sided-long-edge", (True, False)),
        ("-o sides=Two-Sided-Short-Edge", (True, True)),
        ("-o Duplex=DuplexTumble", (True, True)),
    ):
        assert {(s.duplex, s.tumble) for s in await sheets(cups, options, 2)} == {binding}
    for options, quality in (("-o print-quality=3", 3), ("-o cupsPrintQuality=High", 5)):
        assert (await sheets(cups, options))[0].quality == quality
    for model, colored in (("Gray", False), ("RGB", True)):
        assert has_color((await sheets(cups, f"-o ColorModel={model}", color=True))[0]) == colored


async def test_orientation_and_fitting(cups):
    """The black square is at the page's top left."""

    def square(side):
        rows, columns = np.nonzero(grey(side) < 60)
        return rows.mean() < grey(side).shape[0] / 2, columns.mean() < 100, len(rows)

    async def printed(options, **more):
        return square((await sheets(cups, options, first=30, **more))[0])

    for options, top, left in (
        ("-o orientation-requested=4", False, True),
        ("-o landscape", False, True),
        ("-o orientation-requested=5", True, False),
        ("-o orientation-requested=6", False, False),
    ):
        assert (await printed(options))[:2] == (top, left), options
    small, fitted = [
        await printed(f"-o media=A4 {o}", size=(298, 420)) for o in ("", "-o fit-to-page")
    ]
    assert fitted[2] > 3 * small[2]


async def test_banners(cups):
    def head(side):
        return np.asarray(side.image().convert("L"))[: side.height // 8].tobytes()

    heads = {}
    for name in ("standard", "classified", "confidential", "secret", "topsecret", "unclassified"):
        banner, page = await sheets(cups, f"-o job-sheets={name}")
        assert page_number(page) == 1
        heads[name] = head(banner)
    assert len(set(heads.values())) == 6
    start, page, end = await sheets(cups, "-o job-sheets=Secret,classified")
    assert (head(start), page_number(page), head(end)) == (heads["secret"], 1, heads["classified"])
    assert numbers(await sheets(cups, "-o job-sheets=none,standard")) == [1, None]
    assert numbers(await sheets(cups, "-o job-sheets=none,none")) == [1]
    assert cups.rig.printer.queue.retained()[0].ticket["job-sheets"] == "none"


async def test_several_files_and_standard_input(rig, cups):
    files = (cups.document(2), cups.document(1, first=11))
    assert await cups.lp("-s", "-n", 2, "-t", "Two files", "-U", "bob", "--", *files) == ""
    assert await rig.printed(1) == [1, 2, 11, 1, 2, 11]
    job = rig.printer.queue.get(1)
    assert (job.name, job.owner) == ("Two files", "bob")
    assert "platen-2" in await cups.lp("-o", "media=A0", stdin=numbered_pdf(2))
    assert await rig.printed(2) == [1, 2]
    await cups.lpr("-#2", "-T", "BSD", cups.document())
    assert await rig.printed(3) == [1, 1]


async def test_a_time_of_day_is_in_utc_and_may_be_tomorrow(rig, cups):
    cups.environment["TZ"] = "Asia/Tokyo"
    now = datetime.now(UTC).replace(microsecond=0)
    later, earlier = now + timedelta(hours=2), now.replace(second=0) - timedelta(hours=2)
    for text, moment in (
        (f"{later:%H:%M:%S}", later),
        (f"{earlier:%H:%M}", earlier + timedelta(days=1)),
    ):
        job = rig.printer.queue.get(await cups.submit(f"-H {text}"))
        assert (job.state, job.hold_until) == (JobState.HELD, moment.timestamp())
    await cups.lp("-i", "platen-2", "-H", f"{later:%H:%M:%S}")
    assert rig.printer.queue.get(2).hold_until == later.timestamp()
    rig.printer.clock.now = lambda: time.time() + 2 * 3600 + 1
    rig.printer.changed()
    assert (await rig.printed(1), await rig.printed(2)) == ([1], [1])


async def test_a_time_of_day_over_plain_ipp(rig):
    later = datetime.now(UTC).replace(microsecond=0) + timedelta(hours=2)
    job_id = await rig.guest.print(1, {"job-hold-until": f"{later:%H:%M:%S}"})
    assert (await rig.guest.job(job_id))["job-hold-until-time"] == later
    later += timedelta(hours=1)
    await rig.guest.ok(Op.HOLD_JOB, job_id=job_id, job_hold_until=f"{later:%H:%M:%S}")
    assert rig.printer.queue.get(job_id).hold_until == later.timestamp()


async def test_priority_hold_change_resume_and_restart(rig, cups):
    await rig.admin.ok(Op.PAUSE_PRINTER)
    for options in ("-q 10", "", "-q 90", "-H immediate", "-H hold -o media=A5"):
        await cups.submit(options)
    assert [job.id for job in rig.printer.queue.active() if job.is_ready] == [4, 3, 2, 1]
    await rig.admin.ok(Op.RESUME_PRINTER)
    await rig.printed(1)
    assert "media" in await cups.refused("lp", "-i", 5, "-o", "media=A0")
    await cups.lp("-i", "platen-5", "-n", 2, "-o", "MediaType=Labels")
    assert rig.printer.queue.get(5).state is JobState.HELD
    await cups.lp("-i", "platen-5", "-H", "resume")
    assert await rig.printed(5) == [1, 1]
    await cups.lp("-i", "platen-5", "-H", "restart")
    assert await rig.printed(6) == [1, 1]
    assert {(side.media, side.media_type) for side in rig.sides(6)} == {(A5, "labels")}
    await cups.acting_as("bob").refused("lp", "-i", 5, "-H", "restart")


async def test_no_option_gets_round_a_policy_or_a_release_action(rig, cups):
    await rig.printer.policy.set("guests", PolicyLimits(color=False, media=(A4,)), SYSTEM)
    await rig.printed(await cups.submit("-o ColorModel=RGB -o PageSize=A5", color=True))
    assert [(side.media, has_color(side)) for side in rig.sides(1)] == [(A4, False)]
    held = await cups.submit("-o job-release-action=button-press")
    for handling in ("resume", "immediate"):
        await cups.lp("-i", held, "-H", handling)
    await cups.lp("-i", held, "-H", "hold")
    assert rig.printer.queue.get(held).awaits_release
    await cups.cancel(held)
    await cups.lp("-i", held, "-H", "restart")
    assert rig.printer.queue.get(held + 1).awaits_release


async def test_attributes_that_libcups_has_no_syntax_for(rig, cups):
    options = "-H hold -o finishing-template=StapleTopLeft -o job-retain-until-interval=60"
    storage = "job-storage={job-storage-access=owner job-storage-disposition=print-and-store}"
    await cups.lp(*options.split(), "-o", storage, "-o", "Resolution=100dpi", cups.document())
    job = rig.printer.queue.get(1)
    assert job.ticket["finishings-col"] == [{"finishing-template": "staple-top-left"}]
    assert job.ticket["job-retain-until-interval"] == 60
    assert (job.storage, job.warnings) == ({"job-storage-access": "owner"}, ())


async def test_no_value_of_an_option_is_an_internal_error(rig):
    rig.uri = rig.uri.replace("/ipp/print", "/printers/platen")
    client = rig.claiming("ann")
    await client.print(1, {"job-hold-until": "indefinite", "page-ranges": [Range(2, 2**31 - 1)]})
    member = Attribute("media-size-name", (Value(Tag.INTEGER, 1),))
    values = [
        *(Value(Tag.NAME, text) for text in ("", "x", "9" * 12, "{", "1-", "0001-01-01", "\x01")),
        *(Value(Tag.BOOLEAN, True), Value(Tag.INTEGER, 16), Value(Tag.RANGE, Range(0, 0))),
        *(Value(Tag.NO_VALUE), Value(Tag.COLLECTION, (member,))),
    ]
    names = [*TEMPLATES, "PageSize", "InputSlot", "Duplex", "OutputBin", "Resolution", "media-size"]
    names += ["finishing-template", "job-storage", "job-mandatory-attributes", "outputorder"]
    for name, value in product(names, values):
        job = {"option": Attribute(name, (value,))}
        for op in (Op.VALIDATE_JOB, Op.SET_JOB_ATTRIBUTES):
            answer = await client(op, job=job, job_id=1)
            assert answer.status not in (Status.INTERNAL_ERROR, 500), (name, value)


async def test_every_choice_that_lpoptions_lists_is_taken(rig, cups):
    listed = dict(re.findall(r"(\w+)/.*: (.*)", await cups.lpoptions("-p", "platen", "-l")))
    assert listed["PageSize"].startswith("*A4 Letter Legal ")
    assert listed["Duplex"] == "*None DuplexNoTumble DuplexTumble"
    assert {"InputSlot", "MediaType", "OutputBin", "ColorModel"} <= set(listed)
    job_id = await cups.submit("-H hold")
    for option, choices in listed.items():
        for choice in choices.replace("*", "").replace("WIDTHxHEIGHT", "4x5in").split():
            await cups.lp("-i", job_id, "-o", f"{option}={choice}")
    assert rig.printer.queue.get(job_id).ticket["output-bin"] == "face-up"
