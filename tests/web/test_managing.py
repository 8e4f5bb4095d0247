"""The administrator's pages."""

import logging
import time
from dataclasses import replace

import pytest

from firmware.http import certificate
from firmware.maintenance import update
from firmware.printer.tickets.limits import PolicyLimits
from firmware.web.log_buffer import LINES_KEPT
from tests.support.rig import PASSWORD, open_rig, quick_board
from tests.web.support import Visitors


@pytest.mark.parametrize("board", ["virtual", "virtual-mono"])
async def test_saving_the_settings_as_shown_changes_nothing(tmp_path, board):
    async with open_rig(tmp_path, quick_board(board)) as rig:
        admin = await Visitors(rig.device).admin()
        assert "Nothing was changed" in await admin.do(
            "/settings", **(await admin.get("/settings")).fields
        )


async def test_settings_reach_ipp(rig, site):
    admin = await site.admin()
    fields = (await admin.get("/settings")).fields | {
        "printer-name": "Büro",
        "printer-organization": "Smith, Jones; and Co",
        "printer-geo-location": "48.2, 16.37",
        "printer-asset-tag": "A-17",
        "printer-service-contact-col.name": "Help desk",
        "printer-service-contact-col.uri": "help@example.org",
        "job-password-length-supported": "6 - 12",
        "platen-host-names": "print.example.org printer",
        "sides-default": "two-sided-long-edge",
        "copies-supported": "20",
        "print-quality-supported": ["", "3", "4"],
    }
    await admin.do("/settings", **fields)

    told = await rig.guest.printer()
    assert told["printer-name"] == told["printer-info"] == "Büro"
    assert told["printer-organization"] == ["Smith, Jones; and Co"]
    assert told["printer-geo-location"] == "geo:48.2,16.37"
    assert told["printer-service-contact-col"]["contact-uri"] == "mailto:help@example.org"
    assert told["job-password-length-supported"] == (6, 12)
    assert (told["copies-supported"], told["print-quality-supported"]) == ((1, 20), [3, 4])
    assert rig.printer.settings["platen-host-names"] == ["print.example.org", "printer"]
    job_id = await rig.guest.print(2)
    await rig.printed(job_id)
    assert rig.sides(job_id)[0].duplex
    home = await site.guest().get("/")
    assert "A-17" in home
    assert "Help desk, help@example.org" in home
    assert "Nothing was" in await admin.do("/settings", **(await admin.get("/settings")).fields)


async def test_a_wrong_setting_is_named_and_nothing_is_saved(rig, site):
    admin = await site.admin()
    await admin.do("/settings", sides_default="two-sided-long-edge")
    cases = [
        ({"printer-geo-location": "upstairs"}, "Coordinates"),
        ({"job-password-length-supported": "long"}, "Length of a PIN"),
        ({"printer-name": "x" * 300}, "Name"),
        ({"multiple-operation-time-out": "9" * 30}, "Seconds to wait"),
        ({"sides-supported": ""}, "Sides: leave at least one"),
        ({"sides-supported": "one-sided"}, "The default “Sides” would not be"),
        ({"printer-contact-col.name": "Ann"}, "Person in charge"),
        ({"printer-nmae": "x"}, "no setting called"),
    ]
    for fields, words in cases:
        answer = await admin.post("/settings", printer_location="Attic", **fields)
        assert (answer.status, words in answer) == (400, True), answer
    assert rig.printer.settings["printer-location"] == ""


async def test_telling_a_tray_lets_the_waiting_job_print(tmp_path):
    board = quick_board()
    async with open_rig(tmp_path, replace(board, trays=board.trays[:2])) as rig:
        olga = await Visitors(rig.device).user("olga", "operator")
        job_id = await rig.guest.print(job={"media": "iso_a5_148x210mm"})
        await rig.printer.wait_until(lambda: rig.printer.status.needs)
        assert "A5 paper needed" in await olga.get("/")

        await olga.do("/trays", media_source="alternate", media_size_name="iso_a5_148x210mm")
        assert await rig.printed(job_id) == [1]
        await olga.do("/trays", media_source="main", width="99,5", length="200")
        assert rig.printer.settings.loaded()[0][1:3] == (9950, 20000)
        assert "from 50 × 70 mm" in await olga.post("/trays", media_source="main", width="9")


async def test_users_are_added_found_edited_and_removed(rig, site):
    admin, accounts = await site.admin(), rig.device.accounts
    await admin.do("/users/add", name="ann", password=PASSWORD, groups="a, b", cards="04:a2; 0b1c")
    ann = await site.signed_in("ann")
    assert accounts.find_card("04A2").groups == {"a", "b"}
    assert "already" in await admin.post("/users/add", name="ann")
    found = (await admin.get("/users?find=0B:1C")).values("a", "href")
    assert [link for link in found if "edit" in link] == ["/users/edit?name=ann"]

    await accounts.change("ann", groups=["Sales, East"])
    shown = (await admin.get("/users/edit?name=ann")).fields
    await admin.do("/users/edit", **shown | {"role": "operator", "cards": ""})
    assert (accounts.find("ann").groups, accounts.find_card("04A2")) == ({"Sales, East"}, None)
    await admin.do("/users/edit", name="ann", role="user")
    assert (await ann.get("/account")).status == 303

    await admin.do("/users/remove", name="ann")
    assert accounts.get("ann") is None
    assert "last administrator" in await admin.post("/users/remove", name="admin")


async def test_users_are_imported_from_a_spreadsheet(rig, site):
    admin = await site.admin()
    text = "Name;Badge;Floor\r\nZoë;0042;2\r\nadmin;43;1\r\n"
    legacy = ("file", "staff.csv", text.encode("cp1252"))
    assert "Line 2 is not UTF-8" in await admin.upload("/users/import", legacy)
    assert rig.device.accounts.find_card("43") is None

    page = await admin.follow(await admin.upload("/users/import", legacy, encoding="cp1252"))
    assert "1 user added, and 1 updated. Columns left out: Floor." in page
    assert rig.device.accounts.find_card("42").name == "Zoë"


async def test_policy_rules_are_saved_shown_and_removed(rig, site):
    admin, sizes = await site.admin(), ["iso_a4_210x297mm", "iso_a5_148x210mm"]
    await rig.user("ann", groups=["Sales"])
    rule = {"color": "false", "copies": "5", "quota": "0", "media": sizes}
    page = await admin.do("/policy/rule", subject="group", name="sales", **rule)
    expected = {"group:Sales": PolicyLimits(False, True, 5, tuple(sizes), 0)}
    assert rig.printer.policy.rules == expected
    assert "No color · At most 5 copies · Only A4, A5 · 0 sides a month" in page

    await admin.do("/policy/rule", **(await admin.get("/policy/rule?subject=group:Sales")).fields)
    assert rig.printer.policy.rules == expected
    assert "no user “anne”" in await admin.post("/policy/rule", subject="user", name="anne")
    assert "whole number" in await admin.post("/policy/rule", subject="guests", quota="-1")
    await admin.do("/policy/remove", subject="group:Sales")
    assert not rig.printer.policy.rules


async def test_an_installed_certificate_is_served(rig, site):
    admin = await site.admin()
    own, other = (certificate.make_identity(["print.example.org"], time.time()) for _ in range(2))
    chain = ("certificate", "own.pem", own.certificate)
    assert (await admin.upload("/certificate", chain, ("key", "k", other.key))).status == 400

    assert (await admin.upload("/certificate", chain, ("key", "k", own.key))).status == 303
    admin.trust = own.certificate
    assert "print.example.org" in await admin.get("/certificate")
    assert (await site.guest().get("/certificate.pem")).body == own.certificate
    assert (await site.guest().get("/sign-in")).headers["location"].startswith(admin.origin)


async def test_the_log_is_bounded_and_filtered(site, caplog):
    caplog.set_level(logging.INFO)
    admin, log = await site.admin(), logging.getLogger("firmware.test")
    for number in range(LINES_KEPT + 10):
        log.info("line %d.", number)
    log.warning("<b>%s</b>", "x" * 100_000)
    await admin.do("/printer/pause")

    text = (await admin.get("/log.txt")).body.decode()
    assert len(text.splitlines()) == LINES_KEPT
    assert len(text) < 60_000
    assert text.endswith("'admin', from 127.0.0.1, used /printer/pause\n")
    problems = await admin.get("/log?only=problems")
    assert "<b>xxx" in problems
    assert "line 1009." not in problems


async def test_updates_go_to_the_installer_only_where_there_is_one(tmp_path, monkeypatch):
    async with open_rig(tmp_path) as rig:
        admin = await Visitors(rig.device).admin()
        assert "/update" not in (await admin.get("/system")).values("form", "action")
    received = []

    async def install(chunks, folder):
        received.append(b"".join([chunk async for chunk in chunks]))
        if received[-1] == b"forged":
            raise update.UpdateError("the bundle was refused: bad signature")
        return "2.0"

    monkeypatch.setattr(update, "available", lambda: True)
    monkeypatch.setattr(update, "install", install)
    async with open_rig(tmp_path) as rig:
        site = Visitors(rig.device)
        admin, script = (
            await site.admin(),
            site.script("admin", rig.device.accounts.initial_password),
        )
        await rig.user("olga", "operator")
        assert "/update" in (await admin.get("/system")).values("form", "action")
        assert (await site.script().request("PUT", "/update", b"x")).status == 401
        assert (await site.script("olga").request("PUT", "/update", b"x")).status == 403
        assert (await script.request("PUT", "/update", b"first")).text == "2.0"
        assert "bad signature" in await admin.upload("/update", ("bundle", "a.raucb", b"forged"))
        done = await admin.follow(await admin.upload("/update", ("bundle", "a.raucb", b"second")))
        assert "Version 2.0 is installed" in done
    assert received == [b"first", b"forged", b"second"]


async def test_a_factory_reset_needs_the_password_again(tmp_path):
    async with open_rig(tmp_path) as rig:
        root = await Visitors(rig.device).user("root", "admin")
        assert (await root.post("/factory-reset", password="guess")).status == 403
        assert not rig.device.wants_restart.is_set()
        assert (await root.post("/factory-reset", password=PASSWORD)).status == 303
    async with open_rig(tmp_path) as rig:
        assert rig.device.accounts.get("root") is None
