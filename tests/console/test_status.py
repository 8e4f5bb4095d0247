"""The status screen, faults, cancelling, paper, the light and beeper, and administration."""

import subprocess

import pytest
import trio

from firmware.console.network import Network
from firmware.console.signals import IDENTIFY_SECONDS
from firmware.ipp.codes import Op
from firmware.printer.base.user import SYSTEM
from firmware.printer.tickets.limits import PolicyLimits
from tests.console.support import Visitor, board_without_bypass, pin, storage
from tests.support.rig import PASSWORD, open_rig
from tests.support.tools import tool


def signals(rig):
    rig.device.panel.text()
    return rig.device.panel.console.read_back()


async def test_the_first_password_shows_until_it_is_changed(rig, visitor):
    first = rig.device.accounts.initial_password
    assert f"Password of admin: {first}" in visitor.text
    assert f"http://localhost:{rig.device.port}/" in visitor.text
    assert "Cyan toner: 100%" in visitor.text
    await visitor.administer()
    await visitor.choose("Change my password")
    await visitor.enter("new one", "new won")
    assert "differ" in visitor.text
    await visitor.enter("new one", "new one")
    assert first not in visitor.text
    await rig.signed_in("admin", "new one").ok(Op.PAUSE_PRINTER)


async def test_the_network_screen_has_a_code_that_scans(rig, visitor, tmp_path):
    await visitor.choose("Menu", "Network")
    (tmp_path / "screen.png").write_bytes(await visitor.panel.png())
    command = [tool("zbarimg"), "--quiet", "--raw", "--nodbus", tmp_path / "screen.png"]
    scanned = await trio.run_process(command, capture_stdout=True, stderr=subprocess.DEVNULL)
    assert scanned.stdout.decode().strip() == f"http://localhost:{rig.device.port}/"


def test_addresses():
    assert Network("fd00::1", 631).authorities() == ["[fd00::1]:631"]
    assert Network("192.0.2.7", 631).authorities() == ["192.0.2.7:631"]
    assert not any(
        each.startswith(("127.", "[::", "[fe80")) for each in Network("::", 1).authorities()
    )


@pytest.mark.parametrize(
    ("fault", "advice", "light"),
    [
        ("jam", "Paper jam\nOpen the cover and pull the paper out.", "attention"),
        ("cover-open", "Cover open\nClose the cover.", "attention"),
        ("toner-low", "Toner low. Order a new cartridge.", "ready"),
    ],
)
async def test_a_fault_says_what_to_do(rig, visitor, fault, advice, light):
    await rig.fault(fault)
    assert advice in visitor.text
    assert signals(rig)[1:] == (light, light == "attention")
    await rig.fault("clear")
    assert advice not in visitor.text
    assert signals(rig).light == "ready"


async def test_faults_show_over_other_screens_and_each_has_its_remedy(rig, visitor):
    await visitor.choose("Menu")
    await rig.fault("jam")
    await rig.fault("cover-open")
    assert "Paper jam" in visitor.text
    await visitor.press("back")
    await visitor.choose("Problems (2)")
    await visitor.select("Cover open")
    assert "Close the cover." in visitor.text


async def test_cancel_asks_once_and_stops_only_that_job(rig, visitor):
    await rig.fault("empty")
    first, second = await rig.guest.print(3), await rig.guest.print(2)
    await visitor.sees("Out of paper")
    await visitor.press("cancel", "back")
    assert rig.printer.queue.get(first).is_running
    await visitor.press("cancel", "cancel", "cancel", "ok")
    assert "job-canceled-at-device" in (await rig.guest.job(first))["job-state-reasons"]
    await rig.fault("clear")
    assert await rig.printed(second) == [1, 2]
    assert rig.pages(first) == []


async def test_progress_shows_while_printing(tmp_path):
    async with open_rig(tmp_path, ppm=1) as rig:
        await rig.guest.print(4)
        await Visitor(rig).sees("Printing\nJob 1, sheet 1 of 4\nProgress: 0%")
        assert signals(rig).light == "busy"


async def test_an_operator_tells_the_printer_what_was_loaded(tmp_path):
    async with open_rig(tmp_path, board_without_bypass()) as rig:
        visitor = Visitor(rig)
        await rig.user("ana", cards=["04A1"])
        await rig.user("olga", "operator", cards=["0F"])
        paper = {"media-size-name": "iso_a5_148x210mm", "media-color": "blue"}
        job = await rig.guest.print(job={"media_col": paper})
        await visitor.sees("Load A5, blue paper.")
        await visitor.press("ok")
        await visitor.tap("04A1")
        assert "ana may not change the paper." in visitor.text
        await visitor.choose("Sign out", "I have loaded it")
        await visitor.tap("0F")
        await visitor.choose("Alternate tray")
        assert await rig.printed(job) == [1]
        assert rig.sides(job)[0].width == int(148 / 25.4 * 100)

        await visitor.choose("Menu", "Paper", "Main tray", "Size", "Legal", "Type", "Labels")
        ready = (await rig.guest.printer("media-col-ready"))["media-col-ready"]
        assert [(each["media-size-name"], each["media-type"]) for each in ready] == [
            ("na_legal_8.5x14in", "labels"),
            ("iso_a5_148x210mm", "stationery"),
        ]


async def test_identify_displays_flashes_and_sounds(clock, rig, visitor):
    plain = (await visitor.image()).getpixel((2, 150))
    await rig.guest.ok(Op.IDENTIFY_PRINTER, identify_actions=["display"], message="Over here")
    assert "Over here" in visitor.text
    assert signals(rig)[1:] == ("ready", 0)
    await visitor.press("ok")
    assert "Over here" not in visitor.text
    assert visitor.selected == "Menu"

    await rig.guest.ok(Op.IDENTIFY_PRINTER, identify_actions=["flash", "sound"])
    lights, colors = set(), set()
    while len(lights) < 2 or len(colors) < 2:
        lights.add(signals(rig).light)
        colors.add((await visitor.image()).getpixel((2, 150)))
        clock.jump(0.25)
    assert lights == {"attention", "off"}
    assert signals(rig).beeps > 0
    clock.jump(IDENTIFY_SECONDS)
    assert signals(rig).light == "ready"
    assert (await visitor.image()).getpixel((2, 150)) == plain


async def test_identify_takes_no_key_out_of_a_pin(rig, visitor):
    job = await rig.guest.print(**pin("4711"))
    await visitor.type("47")
    await rig.guest.ok(Op.IDENTIFY_PRINTER, identify_actions=["display"])
    await visitor.enter("11")
    assert await rig.printed(job) == [1]


async def test_an_operator_pauses_and_resumes_but_cannot_reset(rig, visitor):
    await rig.user("olga", "operator")
    await visitor.choose("Menu", "Administration")
    await visitor.enter("olga", PASSWORD)
    await visitor.choose("Pause printing")
    job = await rig.guest.print()
    assert (await rig.guest.printer())["printer-state-reasons"] == ["paused"]
    await visitor.choose("Resume printing")
    assert await rig.printed(job) == [1]
    await visitor.choose("Factory reset")
    assert "olga may not reset the printer." in visitor.text


async def test_factory_reset_asks_first_and_erases(tmp_path):
    async with open_rig(tmp_path) as rig:
        visitor = Visitor(rig)
        await rig.user("ana")
        await rig.guest.print(**storage("public"))
        await visitor.administer()
        await visitor.choose("Factory reset")
        await visitor.press("ok")
        assert not rig.device.wants_restart.is_set()
        await visitor.choose("Factory reset", "Yes")
        assert rig.device.wants_restart.is_set()
    async with open_rig(tmp_path) as rig:
        assert rig.device.accounts.find("ana") is None
        assert "Stored jobs" not in Visitor(rig).text


async def test_copies_of_a_stored_job(rig, visitor):
    await rig.printer.policy.set("guests", PolicyLimits(copies=5), SYSTEM)
    stored = await rig.guest.print(job_name="Form", **storage("public"))
    await visitor.choose("Stored jobs", "Form")
    assert "Delete" not in visitor.text
    await visitor.enter("12")
    assert "from 1 to 5 copies" in visitor.text
    await visitor.choose("Copies")
    await visitor.enter("2")
    await visitor.press("right", "right", "left")
    assert visitor.selected == "Print 3 copies"
    await visitor.press("ok")
    assert await rig.printed(stored + 1) == [1, 1, 1]


async def test_an_owner_deletes_a_stored_job(rig, visitor):
    ana = await rig.user("ana", cards=["04A1"])
    await ana.print(job_name="Form", **storage("owner"))
    await visitor.tap("04A1")
    await visitor.choose("Stored jobs", "Form", "Delete", "Yes")
    assert "There are no stored jobs" in visitor.text
    assert (await ana.ok(Op.GET_JOBS, which_jobs="stored-owner")).jobs == []
