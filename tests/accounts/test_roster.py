import pytest
import trio

from firmware.accounts.accounts import Accounts, SignInError
from firmware.printer.base.clock import Clock
from firmware.printer.base.errors import Refusal
from firmware.printer.base.store import StorageError
from firmware.printer.base.user import Role, User


async def test_accounts_outlive_a_restart(accounts, store):
    await accounts.add("zoë", "open sesame", Role.OPERATOR, ["sales"], ["04:a2:0b"])
    await accounts.add("gone", groups=["past"])
    await accounts.remove("gone")
    again = Accounts(store, Clock())
    zoe = User("zoë", Role.OPERATOR, frozenset(["sales"]))
    assert await again.sign_in("zoë", "open sesame", "peer") == again.find_card("04A20B") == zoe
    assert ([account.name for account in again.all()], again.groups()) == (["zoë"], ["sales"])
    assert b"sesame" not in b"".join(store.records.values())


async def test_the_first_password_is_random_and_shown_until_changed(accounts, store):
    await accounts.ensure_administrator()
    first = accounts.initial_password
    other = Accounts(type(store)(), Clock())
    await other.ensure_administrator()
    assert len(first) >= 12 and first != other.initial_password

    again = Accounts(store, Clock())
    await again.ensure_administrator()
    assert again.initial_password == first
    assert (await again.sign_in("admin", first, "peer")).role is Role.ADMIN
    await again.change("admin", password="mine")
    assert again.initial_password is None
    assert first.encode() not in b"".join(store.records.values())
    with pytest.raises(SignInError):
        await again.sign_in("admin", first, "peer")


async def test_an_administrator_who_can_sign_in_always_remains(accounts):
    await accounts.ensure_administrator()
    await accounts.add("badge-only", role="admin")
    with pytest.raises(Refusal, match="last administrator"):
        await accounts.remove("admin")
    with pytest.raises(Refusal, match="last administrator"):
        await accounts.change("admin", role="user")
    await accounts.add("boss", "pw", "admin")
    await accounts.remove("admin")
    await accounts.ensure_administrator()
    assert accounts.find("admin") is None


async def test_an_admin_added_before_the_first_start_is_kept(accounts):
    await accounts.add("admin", "chosen", "admin")
    await accounts.ensure_administrator()
    assert accounts.initial_password is None
    assert await accounts.sign_in("admin", "chosen", "peer")


async def test_names_compare_by_nfc_and_nothing_else(accounts):
    await accounts.add("Jose\u0301", "cafe\u0301")
    assert (await accounts.sign_in("José", "café", "peer")).name == "José"
    assert [accounts.find(name) for name in ("josé", "Jose", "José ")] == [None] * 3
    with pytest.raises(Refusal, match="already a user"):
        await accounts.add("José")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"name": ""}, "empty"),
        ({"name": " ann"}, "space"),
        ({"name": "a:b"}, "colon"),
        ({"name": "a\nb"}, "cannot be shown"),
        ({"name": "a\udcff"}, "cannot be shown"),
        ({"name": "é" * 128}, "255 bytes"),
        ({"name": "anonymous"}, "reserved"),
        ({"password": ""}, "password is empty"),
        ({"role": "guest"}, "no role 'guest'. Use user, operator"),
        ({"groups": [""]}, "group is empty"),
        ({"cards": ["12/34"]}, "letters and digits"),
        ({"cards": map(str, range(17))}, "16 badges"),
    ],
)
async def test_bad_details_are_refused(accounts, fields, cause):
    with pytest.raises(Refusal, match=cause):
        await accounts.add(**{"name": "ann", **fields})
    assert accounts.all() == []


async def test_a_badge_has_one_holder_in_any_spelling(accounts):
    await accounts.add("ann")
    await accounts.add("bob")
    await accounts.enrol("ann", "04:A2:0B")
    for spelling in ("04a20b", "0x4A20B", "04 a2 0b", "00-04-A2-0B\n"):
        assert accounts.find_card(spelling).name == "ann"
        with pytest.raises(Refusal, match="belongs to 'ann'"):
            await accounts.enrol("bob", spelling)
    assert accounts.find_card("") is accounts.find_card("04A20B0") is None
    await accounts.change("ann", cards=[])
    await accounts.enrol("bob", "4a20b")
    assert accounts.find_card("04A20B").name == "bob"


async def test_a_failed_write_changes_nothing(accounts, store):
    await accounts.add("ann", "old")
    store.full = True
    with pytest.raises(StorageError):
        await accounts.change("ann", password="new", role="admin")
    assert (await accounts.sign_in("ann", "old", "peer")).role is Role.USER


async def test_changes_made_together_all_last(accounts):
    async def change(fields):
        await accounts.change("ann", **fields)

    await accounts.add("ann")
    async with trio.open_nursery() as nursery:
        for fields in ({"password": "pw"}, {"role": "operator"}, {"groups": ["g"]}):
            nursery.start_soon(change, fields)
    assert await accounts.sign_in("ann", "pw", "peer") == User("ann", Role.OPERATOR, {"g"})


async def test_a_listener_hears_of_each_change_once_it_shows(accounts):
    heard = []
    accounts.on_change = lambda: heard.append(accounts.groups())
    await accounts.add("ann", groups=["g"])
    await accounts.remove("ann")
    assert heard == [["g"], []]
