"""A printer's Cloud page, and the page of the hub that it joins."""

import pytest
import trio

from firmware.cli.hub import pages
from firmware.cloud.service import ServiceStatus
from firmware.printer.base.user import SYSTEM
from firmware.service.hub import open_hub
from firmware.web import levels
from tests.support.documents import numbered_pdf
from tests.support.rig import PASSWORD, PATIENCE
from tests.web.support import HOSTILE, Visitors, crawl, samples


@pytest.fixture
async def hub(tmp_path):
    async with open_hub(tmp_path / "hub", None, 0, pages) as host:
        yield host


async def until(printer, probe):
    with trio.fail_after(PATIENCE):
        return await printer.wait_until(probe)


async def test_a_printer_joins_a_hub_prints_for_it_and_leaves(rig, site, hub):
    await rig.printer.settings.change({"printer-name": HOSTILE}, SYSTEM)
    here, there = await site.admin(), await Visitors(hub).admin()
    await there.do("/users/add", name="lobby", password=PASSWORD, role="proxy")
    trust = ("trust", "hub.pem", (await there.get("/certificate.pem")).body)
    account = {"uri": f"127.0.0.1:{hub.port}/ipp/system", "user": "lobby"}
    assert "go together" in await here.upload("/cloud/add", trust, **account)
    await here.follow(await here.upload("/cloud/add", trust, **account, password=PASSWORD))
    await until(rig.printer, lambda: rig.device.cloud.statuses()[0].state == "online")
    page = await here.get("/cloud")
    assert "Online" in page
    assert PASSWORD.encode() not in page.body

    await rig.fault("jam")
    job_id = await there.print(numbered_pdf(2), "far.pdf", **(await there.get("/print")).fields)
    await until(hub.printer, lambda: "media-jam-error" in hub.printer.status.reasons)
    devices = await there.get("/devices")
    assert all(words in devices for words in (HOSTILE, "Cyan toner", "Paper jam", "Stopped"))
    await rig.fault("clear")
    await until(hub.printer, lambda: hub.printer.queue.get(job_id).has_ended)
    assert rig.pages(1) == [1, 2]

    waiting = await there.print(numbered_pdf(), "near.pdf", job_password="1234")
    await until(
        hub.printer, lambda: hub.printer.output.fleet.device_of(hub.printer.queue.get(waiting))
    )
    reached = await crawl(there)
    assert "near.pdf" in reached["/devices"]
    assert not {"/tray", "/trays", "/panel", "/cloud"} & set(reached)
    assert sum(name.startswith("platen_supply") for name in samples(reached["/metrics"])) == 4
    assert "Nothing was changed" in await there.do("/settings", **reached["/settings"].fields)

    await here.do("/cloud/remove", id="1")
    assert not rig.device.cloud.statuses()
    assert "Cyan toner" not in await there.get("/devices")


async def test_a_hub_shows_guests_nothing(hub):
    site = Visitors(hub)
    for path in ("/", "/devices", "/jobs", "/history", "/print", "/metrics", "/changes"):
        assert (await site.guest(True).get(path)).headers["location"].startswith("/sign-in")
    assert (await site.guest(True).post("/print/test-page")).status == 403

    admin = await site.admin()
    assert "No printer has joined" in await admin.get("/")
    await admin.do("/settings", printer_mode_configured="release-printing")
    assert hub.printer.queue.get(await admin.print(numbered_pdf())).awaits_release


async def test_a_sign_in_code_is_shown_and_only_https_becomes_a_link(rig, site, monkeypatch):
    statuses = [
        ServiceStatus(str(n), "Service", "", "sign-in", "", f"CODE-{n}", address)
        for n, address in enumerate(["https://login.test/device", "javascript:alert(1)"])
    ]
    monkeypatch.setattr(rig.device.cloud, "statuses", lambda: statuses)
    page = await (await site.admin()).get("/cloud")
    assert "Open https://login.test/device and enter the code CODE-0" in page
    assert [link for link in page.values("a", "href") if ":" in link] == [statuses[0][6]]


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        (
            {"printer-supply": [b"maxcapacity=2000;level=500;colorantname=cyan", b"level=-3;", 7]},
            [("Cyan", "cyan", 25), ("Supply", "", None), ("Supply", "", None)],
        ),
        (
            {"marker-names": ["Ink", "Drum"], "marker-levels": [250], "marker-colors": ["#ffff00"]},
            [("Ink", "yellow", 100), ("Drum", "", None)],
        ),
        ({"printer-supply": b"x", "marker-names": 3}, []),
    ],
)
def test_supplies_of_other_makers_devices(attributes, expected):
    assert levels.supplies(attributes) == expected
