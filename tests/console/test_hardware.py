"""Panels with parts missing, real screens, touch, failures, and `platen panel`."""

import random
import shutil
from contextlib import suppress
from pathlib import Path

import pytest
import trio
from PIL import Image

from firmware.console.screens.home import Home
from firmware.console.screens.menu import MainMenu
from firmware.http.client import Client
from firmware.printer.base.board import DriverConfig
from firmware.printer.base.errors import Refusal
from firmware.printer.jobs.password_throttle import FREE_GUESSES
from hal import driver
from hal.console import KEYS
from tests.console.support import (
    BUTTON,
    OWNER,
    CloudJob,
    FakeCloud,
    Visitor,
    board_with_screen,
    pin,
    storage,
)
from tests.support.rig import PATIENCE, Caller, open_rig, quick_board
from tests.support.service import platen, running


def keys_alone(folder):
    return DriverConfig("linux", {"framebuffer": str(folder / "none"), "input-folder": str(folder)})


async def test_a_reader_without_a_screen_prints_all_on_a_tap(tmp_path):
    async with open_rig(tmp_path, quick_board(console=None)) as rig:
        ana, bob = await rig.user("ana", cards=["04A1"]), await rig.user("bob")
        jobs = [await ana.print(**OWNER), await ana.print(2, **OWNER)]
        other = await bob.print(**OWNER)
        cloud = FakeCloud(rig, CloudJob("Far", "ana"), CloudJob("Open", "bob", "button-press"))
        await rig.device.panel.card("FFFF")
        assert all(rig.printer.queue.get(job).holds for job in jobs)
        await rig.device.panel.card("04A1")
        assert [await rig.printed(job) for job in jobs] == [[1], [1, 2]]
        assert rig.printer.queue.get(other).holds
        assert cloud.released == [("Far", "ana")]


async def test_a_keypad_without_a_screen(tmp_path):
    async with open_rig(tmp_path, quick_board(console=keys_alone(tmp_path))) as rig:
        visitor = Visitor(rig)
        assert visitor.panel.size is None
        locked = [await rig.guest.print(**pin(text)) for text in ("1111", "2222")]
        proof = await rig.guest.print(job={"copies": 2, "proof_copies": 1}, **BUTTON)
        await visitor.enter("1111")
        assert await rig.printed(locked[0]) == [1]
        await visitor.press("ok")
        await rig.until(proof, lambda job: job.awaits_approval)
        await visitor.press("ok")
        assert await rig.printed(proof) == [1, 1]
        await rig.fault("jam")
        await visitor.enter("2222")
        await rig.until(locked[1], lambda job: job.planned)
        await visitor.press("cancel")
        assert (await rig.ended(locked[1])).reasons == ("job-canceled-at-device",)


async def test_a_printer_with_no_panel_prints_and_says_what_it_lacks(tmp_path):
    async with open_rig(tmp_path, quick_board(console=None, reader=None)) as rig:
        assert await rig.printed(await rig.guest.print()) == [1]
        panel = rig.device.panel
        for call, lack in [(panel.png(), "screen"), (panel.press("ok"), "keys")]:
            with pytest.raises(Refusal, match=f"has no {lack}"):
                await call
        with pytest.raises(Refusal, match="has no badge reader"):
            await panel.card("04A1")


async def test_a_real_screen_is_kept_up_to_date_unasked(tmp_path):
    # Under another name, nothing says that the virtual driver has no glass.
    [library] = Path(driver.__file__).parent.glob("drivers/console_virtual*.so")
    console = DriverConfig(str(shutil.copy(library, tmp_path / "glass.so")))
    async with open_rig(tmp_path, quick_board(console=console)) as rig:

        async def badge_turns(color):
            with trio.fail_after(PATIENCE):
                while True:
                    frame = rig.device.panel.console.read_back().frame
                    pixel = Image.frombytes("RGB", (320, 240), frame).getpixel((11, 47))
                    if max(pixel) == pixel[color] > 0:
                        return
                    await trio.sleep(0.02)

        await badge_turns(1)
        await rig.fault("jam")
        await badge_turns(0)


@pytest.mark.parametrize("size", [(320, 240), (800, 480), (480, 800)])
async def test_touch(tmp_path, size):
    async with open_rig(tmp_path, board_with_screen(*size)) as rig:
        visitor = Visitor(rig)
        job = await rig.guest.print(**BUTTON)
        image = await visitor.image()
        assert image.size == size
        accent = (0x16, 0x60, 0xD0)  # the whole colour: the edge of a letter can have one channel
        blue = (y for y in range(size[1]) if image.getpixel((size[0] // 2, y))[:3] == accent)
        await visitor.panel.touch(size[0] // 2, next(blue) + 5)
        assert visitor.text.startswith("Held jobs")
        await visitor.panel.touch(5, size[1] - 5)
        assert "Ready" in visitor.text
        for _ in range(2):
            await visitor.panel.touch(size[0] - 5, size[1] - 5)
        assert await rig.printed(job) == [1]


@pytest.mark.parametrize(
    ("broken", "key"),
    [((MainMenu, "choices"), "ok"), ((Home, "heading"), "back"), ((Home, "pressed"), "ok")],
)
async def test_a_bug_in_a_screen_stops_nothing(rig, visitor, monkeypatch, caplog, broken, key):
    with monkeypatch.context() as patch:
        patch.setattr(*broken, lambda *_: int("a job's " + "name"))
        await visitor.press(key)
        assert "Something went wrong" in visitor.text
        assert await rig.printed(await rig.guest.print()) == [1]
    assert 1 <= caplog.text.count("the panel failed with ValueError") <= 2
    assert "a job's name" not in caplog.text
    await visitor.press("cancel")
    assert "Ready" in visitor.text


async def test_random_keys_find_no_bug(rig, visitor, caplog):
    chance = random.Random(1)
    FakeCloud(rig, CloudJob("Far", "ana"), CloudJob("Locked", "ana", "job-password"))
    ana = await rig.user("ana", "operator", cards=["04A1"])
    for _ in range(4):
        for kind in (BUTTON, OWNER, pin("1"), storage("public"), storage("public") | pin("1")):
            await ana.print(**kind)
    await rig.fault("jam")
    keys = [*KEYS, *["ok", "down", "up"] * 4, "1"]
    for step in range(1500):
        if step % 100 == 0:
            await visitor.tap(chance.choice(["04A1", "04A1", "BAD"]))
        await visitor.press(chance.choice(keys))
        assert visitor.text
    assert "the panel failed" not in caplog.text


def test_the_command_works_the_panel_of_a_running_printer(tmp_path):
    with running(tmp_path, "--board", "virtual-mono") as service:

        async def submit():
            with Client() as http:
                frank = Caller(service.uri, "frank", http)
                await frank.print(job_name="Plan\x1b[2J", **pin("ä-711"))

        trio.run(submit)
        assert "_imaging" not in Path(f"/proc/{service.process.pid}/maps").read_text()
        service.command("panel", "press", "OK", "ok")
        service.command("panel", "type", "ä-711")
        shown = service.command("panel", "text")
        assert "> [•••••]" in shown
        assert "\x1b" not in shown
        service.command("panel", "card", "04A1")
        service.command("panel", "screenshot", tmp_path / "screen.png")
        assert Image.open(tmp_path / "screen.png").size == (320, 240)

        refused = platen("panel", "press", "ok", "enter", "--state", service.state)
        assert refused.returncode == 1
        assert "There is no key 'enter'. The keys are up, down," in refused.stderr
        assert "Unknown badge" in service.command("panel", "text")


async def test_right_pins_without_a_screen_lock_nobody_out(tmp_path):
    async with open_rig(tmp_path, quick_board(console=keys_alone(tmp_path))) as rig:
        pins = [f"{number}" * 4 for number in range(FREE_GUESSES + 1)]
        jobs = [await rig.guest.print(**pin(text)) for text in pins]
        await Visitor(rig).enter(*pins)
        assert not any(rig.printer.queue.get(job).holds for job in jobs)


@pytest.mark.parametrize("decoys", [False, True])
async def test_guessing_without_a_screen_is_slowed(tmp_path, monkeypatch, decoys):
    """Also for someone who has left a job of their own for each guess to fit."""
    monkeypatch.setattr("firmware.console.screenless.FREE_MISSES", 1)
    monkeypatch.setattr("firmware.printer.jobs.password_throttle.FIRST_WAIT", 600)
    async with open_rig(tmp_path, quick_board(console=keys_alone(tmp_path))) as rig:
        guesses = [f"{number}" * 4 for number in range(FREE_GUESSES + decoys)]
        for text in guesses * decoys:
            await rig.guest.print(**pin(text))
        job = await rig.guest.print(**pin("4711"))
        await Visitor(rig).enter(*guesses, "4711")
        assert rig.printer.queue.get(job).awaits_release


async def test_odd_input_does_not_jam_the_commands(visitor):
    with trio.fail_after(10):
        with pytest.raises(Refusal):
            await visitor.tap("  ")
        for text in ("\ud800", "\x7f", "\U0010ffff"):
            with suppress(Refusal):
                await visitor.type(text)
        await visitor.choose("Menu")
    assert "Administration" in visitor.text
