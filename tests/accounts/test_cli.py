import contextlib
import os
import pty
import subprocess

import pytest
import trio

from firmware.accounts.accounts import Accounts
from firmware.printer.base.clock import Clock
from firmware.spool.spool import open_spool
from tests.support.service import PLATEN, platen, running


def signs_in(state, name, password):
    async def attempt():
        with open_spool(state) as spool:
            return await Accounts(spool.records, Clock()).sign_in(name, password, "peer")

    return trio.run(attempt)


@pytest.mark.parametrize("is_running", [False, True], ids=["stopped", "running"])
def test_accounts_are_managed(tmp_path, is_running):
    def user(*words, typed="", status=0):
        done = platen("user", *words, "--state", tmp_path / "state", input=typed)
        assert done.returncode == status, done.stderr
        return done.stdout + done.stderr

    with running(tmp_path) if is_running else contextlib.nullcontext():
        details = ["--role", "Operator", "--group", "a", "--group", "b", "--card", "04:a2"]
        user("add", "zoë", *details, "--password-stdin", typed="old\n")
        assert "no password" in user("add", "bob")
        assert (
            user("add", "cy", "--card", "4A2", status=1)
            == "platen: The badge 4A2 belongs to 'zoë'.\n"
        )
        assert "--password-stdin" in user("passwd", "zoë", status=2)
        user("passwd", "zoë", "--password-stdin", typed="\ufeff new one \r\nmore")
        user("remove", "bob")
        rows = [line.split() for line in user("list").splitlines()]
        assert rows[1:] == [
            ["admin", "admin", "yes", "-", "-"],
            ["zoë", "operator", "yes", "a,b", "04A2"],
        ]
    assert signs_in(tmp_path / "state", "zoë", " new one ").is_operator


def test_a_terminal_asks_twice_and_does_not_echo(tmp_path):
    ours, theirs = pty.openpty()
    command = [PLATEN, "user", "add", "ann", "--state", tmp_path / "state"]
    with subprocess.Popen(command, stdin=theirs, stderr=theirs, start_new_session=True) as process:
        shown = b""
        for prompt in (b"Password", b"Again"):
            while prompt not in shown:
                shown += os.read(ours, 100)
            os.write(ours, b"sesame\n")
    os.close(ours)
    os.close(theirs)
    assert process.returncode == 0 and b"sesame" not in shown
    assert signs_in(tmp_path / "state", "ann", "sesame")


def test_the_administrators_password_is_set_before_the_first_start(tmp_path):
    state = tmp_path / "state"
    platen(
        "user", "passwd", "admin", "--password-stdin", "--state", state, input="chosen", check=True
    )
    assert signs_in(state, "admin", "chosen").role == "admin"
