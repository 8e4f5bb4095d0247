"""Any password can be entered without a keyboard."""

import string

import pytest

from firmware.console.screens.entry import PAGES
from tests.console.support import pin
from tests.support.rig import open_rig


def keyboard(visitor):
    """The rows of keys as the screen has them."""
    return [line[2:].split() for line in visitor.text.splitlines()[-6:-1]]


def find(visitor, key):
    rows = enumerate(keyboard(visitor))
    return next(((row, keys.index(key)) for row, keys in rows if key in keys), None)


async def by_four_arrows(visitor, row, column):
    await visitor.press(*["down"] * (row + 1), *["right"] * (column + 1), "ok", "back")


async def by_two_arrows(visitor, row, column):
    await visitor.press(*["down"] * (row + 1), "ok", *["down"] * column, "ok", "back")


async def by_touch(visitor, row, column):
    across = len(keyboard(visitor)[row])
    await visitor.panel.touch(round(8 + 304 * (column + 0.5) / across), 95 + 25 * row)


async def spell(visitor, strike, text):
    for character in text:
        key = "Space" if character == " " else character
        page = next((name for name, rows in PAGES.items() if character in "".join(rows)), "U+")
        keys = [page, key] if page != "U+" else [page, *f"{ord(character):X}", "Add", "abc"]
        for each in ["Space"] if character == " " else keys:
            if (place := find(visitor, each)) or each not in PAGES:
                await strike(visitor, *place)


@pytest.mark.parametrize("strike", [by_four_arrows, by_two_arrows, by_touch])
async def test_a_password_is_spelled_on_the_screen(rig, visitor, strike):
    password = "aZ 7~ñ密"
    job = await rig.guest.print(**pin(password))
    await visitor.press("ok", "ok")
    await spell(visitor, strike, password + "x")
    await strike(visitor, *find(visitor, "Erase"))
    await visitor.press("ok")
    assert await rig.printed(job) == [1]


def test_every_printable_ascii_character_has_a_key():
    keys = set("".join("".join(rows) for rows in PAGES.values()))
    assert keys >= set(string.ascii_letters + string.digits + string.punctuation)


async def test_a_code_that_is_no_character_is_refused(rig, visitor):
    await visitor.choose("Menu", "Sign in")
    await by_four_arrows(visitor, *find(visitor, "U+"))
    for code in ("D800", "FFFFFF", "7"):
        await visitor.enter(code)
        assert "not the code of a character" in visitor.text


async def test_cancel_while_typing_leaves_the_printing_job_alone(tmp_path):
    async with open_rig(tmp_path) as rig:
        await rig.fault("jam")
        await rig.until(await rig.guest.print(), lambda job: job.is_running)
        await rig.guest.print(**pin("4711"))
        await rig.device.panel.press("4", "cancel")
        assert "Cancel this job?" not in rig.device.panel.text()
        assert "PIN or password" not in rig.device.panel.text()
