import hashlib
import threading
import unicodedata

import pytest
import trio

from firmware.accounts.accounts import Accounts, SignInError, ThrottledError
from firmware.accounts.passwords import REMEMBERED_FOR
from firmware.accounts.throttle import PANEL
from firmware.printer.base.clock import Clock
from firmware.printer.base.user import Role


@pytest.fixture
def hashes(monkeypatch):
    """The thread of each slow hash so far."""
    threads, scrypt = [], hashlib.scrypt

    def counted(*arguments, **options):
        threads.append(threading.current_thread())
        return scrypt(*arguments, **options)

    monkeypatch.setattr("hashlib.scrypt", counted)
    return threads


async def attempt(accounts, name, password, peer):
    """True, False, or the seconds to wait as a string."""
    try:
        return bool(await accounts.sign_in(name, password, peer))
    except ThrottledError as error:
        return f"wait {error.seconds}"
    except SignInError:
        return False


async def test_the_real_hash_is_costly_and_off_the_main_thread(store, hashes):
    accounts = Accounts(store, Clock())
    await accounts.add("ann", "pw")
    assert await accounts.sign_in("ann", "pw", "peer")
    assert accounts.get("ann").password[:3] == (32768, 8, 1)
    assert len(hashes) == 2 and threading.main_thread() not in hashes


async def test_polling_clients_cost_one_hash(accounts, hashes, mock_clock):
    await accounts.add("ann", "pw")
    hashes.clear()
    async with trio.open_nursery() as nursery:
        for _ in range(50):
            nursery.start_soon(accounts.sign_in, "ann", "pw", "peer")
    assert len(hashes) == 1
    mock_clock.jump(REMEMBERED_FOR + 1)
    await accounts.sign_in("ann", "pw", "peer")
    assert len(hashes) == 2


async def test_changes_reach_a_remembered_sign_in_at_once(accounts):
    await accounts.add("ann", "old")
    await accounts.sign_in("ann", "old", "peer")
    await accounts.change("ann", role="operator")
    assert (await accounts.sign_in("ann", "old", "peer")).role is Role.OPERATOR
    await accounts.change("ann", password="new")
    assert [await attempt(accounts, "ann", each, "peer") for each in ("old", "new")] == [
        False,
        True,
    ]
    await accounts.remove("ann")
    await accounts.add("ann")
    assert [await attempt(accounts, "ann", each, "peer") for each in ("new", "")] == [False, False]


@pytest.mark.parametrize("name", ["ann", "nobody"])
async def test_failures_are_slowed_whether_or_not_the_name_exists(
    accounts, hashes, mock_clock, caplog, name
):
    await accounts.add("ann", "pw")
    hashes.clear()
    assert [await attempt(accounts, name, "guess", "peer") for _ in range(5)] == [False] * 5
    for seconds in (1, 2, 4):
        assert await attempt(accounts, name, "pw", "peer") == f"wait {seconds}"
        mock_clock.jump(seconds)
        assert await attempt(accounts, name, "guess", "peer") is False
    assert len(hashes) == 8
    assert "guess" not in caplog.text and "nobody" not in caplog.text


async def test_guesses_sent_together_are_slowed_too(accounts, hashes, mock_clock):
    async with trio.open_nursery() as nursery:
        for guess in range(50):
            nursery.start_soon(attempt, accounts, "ann", str(guess), "peer")
    assert len(hashes) == 5


async def test_a_peer_that_tries_many_names_is_slowed(accounts, mock_clock):
    results = [await attempt(accounts, f"user{n}", "guess", "peer") for n in range(21)]
    assert results == [False] * 20 + ["wait 1"]
    assert await attempt(accounts, "user0", "guess", "other") is False


async def test_guessers_elsewhere_do_not_lock_the_owner_out(accounts, mock_clock):
    await accounts.add("ann", "pw")
    await accounts.sign_in("ann", "pw", "desk")
    for guesser in range(100):
        mock_clock.jump(60)
        assert await attempt(accounts, "ann", "guess", f"guesser{guesser}") is False
    assert await attempt(accounts, "ann", "pw", "new laptop") == "wait 60"
    assert await attempt(accounts, "ann", "pw", "desk") is True
    assert await attempt(accounts, "ann", "pw", PANEL) is True
    mock_clock.jump(60)
    assert await attempt(accounts, "ann", "pw", "new laptop") is True


async def test_an_overlong_name_or_password_is_not_normalized(accounts, monkeypatch):
    """Ordering combining marks takes quadratic time, during which nobody is served."""
    lengths, normalize = [0], unicodedata.normalize

    def measured(form, text):
        lengths.append(len(text))
        return normalize(form, text)

    monkeypatch.setattr(unicodedata, "normalize", measured)
    marks = "\u0301" * 8000 + "\u0316" * 8000
    with pytest.raises(SignInError):
        await accounts.sign_in(marks, marks, PANEL)
    assert max(lengths) < len(marks)
