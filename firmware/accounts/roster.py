"""The stored accounts and their badges: lookups and changes.

Whoever calls a method that changes an account has checked that the person asking may. A change is
durable when it returns; a Refusal or a StorageError means that nothing changed.
"""

import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import trio

from firmware.accounts import names
from firmware.accounts.account import Account, Edit
from firmware.accounts.digest import REALM
from firmware.accounts.passwords import Hasher, PasswordHash, random_password
from firmware.http.schemes import digest_secret
from firmware.ipp.codes import Status
from firmware.printer.base import former_owners
from firmware.printer.base.errors import Refusal
from firmware.printer.base.store import Change, Store
from firmware.printer.base.user import Role, User

ADMINISTRATOR = "admin"
MAX_ACCOUNTS = 10_000
MAX_CARDS = 16  # for one account
MAX_GROUPS = 64  # for one account

_ACCOUNT = "account"
_SETTINGS = ("accounts", "settings")


class Roster:
    """All accounts, in memory and in the store, found by name or by badge."""

    def __init__(self, store: Store) -> None:
        self.on_change: Callable[[], None] = lambda: None
        self._store = store
        self._hasher = Hasher()
        self._writing = trio.Lock()
        self._settings = store.get(*_SETTINGS) or {"started": False, "digest": False}
        self._accounts = {
            name: Account.from_record(name, record) for name, record in store.load(_ACCOUNT)
        }
        self._holders = _card_holders(self._accounts.values())

    def get(self, name: str) -> Account | None:
        return self._accounts.get(names.same_form(name))

    def find(self, name: str) -> User | None:
        account = self.get(name)
        return account.user if account else None

    def find_card(self, card: str) -> User | None:
        holder = self._holders.get(names.card_key(card))
        return self.find(holder) if holder else None

    def all(self) -> list[Account]:
        return sorted(self._accounts.values(), key=lambda account: account.name.casefold())

    def groups(self) -> list[str]:
        return sorted({group for account in self._accounts.values() for group in account.groups})

    @property
    def initial_password(self) -> str | None:
        """The administrator's password from the first start, until it is changed."""
        account = self.get(ADMINISTRATOR)
        return account.initial_password if account else None

    @property
    def digest_enabled(self) -> bool:
        return bool(self._settings["digest"])

    async def ensure_administrator(self) -> None:
        """Creates the administrator's account at the first start. Call it at every start."""
        async with self._writing:
            if self._settings["started"]:
                return
            stamp, password = secrets.token_hex(8), random_password()
            made = Account(ADMINISTRATOR, Role.ADMIN, stamp=stamp, initial_password=password)
            await self._commit({} if self.get(ADMINISTRATOR) else {made.name: made}, started=True)

    async def add(
        self,
        name: str,
        password: str | None = None,
        role: str = Role.USER,
        groups: Iterable[str] = (),
        cards: Iterable[str] = (),
    ) -> None:
        """Adds an account. One with no password signs in by badge alone."""
        await self.apply([Edit(name, password, role, groups, cards)], exists=False)

    async def change(
        self,
        name: str,
        *,
        password: str | None = None,
        role: str | None = None,
        groups: Iterable[str] | None = None,
        cards: Iterable[str] | None = None,
    ) -> None:
        await self.apply([Edit(name, password, role, groups, cards)], exists=True)

    async def enrol(self, name: str, card: str) -> None:
        """Adds a badge to an account."""
        await self.apply([Edit(name, more_cards=[card])], exists=True)

    async def remove(self, name: str) -> None:
        async with self._writing:
            if not (account := self.get(name)):
                raise _no_such(name)
            self._keep_an_administrator({account.name: None})
            await self._commit({account.name: None})

    async def set_digest(self, enabled: bool) -> None:
        """Turns Digest authentication on or off.

        Digest works for an account once its password is next set or used to sign in. Turning it off
        erases the fast hashes that it needs.
        """
        async with self._writing:
            erased = {
                name: replace(account, digest_secret=None)
                for name, account in self._accounts.items()
                if account.digest_secret and not enabled
            }
            await self._commit(erased, digest=enabled)

    async def apply(self, edits: Sequence[Edit], exists: bool | None = None) -> None:
        """Makes all of the edits or none. With `exists` None, missing accounts are added."""
        # Thousands of edits would hold the server up, so they are worked out in a thread.
        edits = await trio.to_thread.run_sync(lambda: [*map(_checked, edits)])
        if any(edit.password for edit in edits):  # so that a refusal does not wait for the hashes
            async with self._writing:
                await trio.to_thread.run_sync(self._edited, edits, exists)
        hashes = {
            edit.name: (edit.password, await self._hasher.hash(edit.password))
            for edit in edits
            if edit.password
        }
        async with self._writing:
            edited = await trio.to_thread.run_sync(self._edited, edits, exists)
            for name, (password, hashed) in hashes.items():
                edited[name] = self._with_password(edited[name], password, hashed)
            await self._commit(edited)

    def _edited(self, edits: Sequence[Edit], exists: bool | None) -> dict[str, Account]:
        edited: dict[str, Account] = {}
        holders = dict(self._holders)
        count = len(self._accounts)
        for edit in edits:
            with _from(edit.origin):
                old = edited.get(edit.name) or self._accounts.get(edit.name)
                if old and exists is False:
                    raise Refusal(Status.NOT_POSSIBLE, f"There is already a user {edit.name!r}.")
                if not old and exists:
                    raise _no_such(edit.name)
                if not old and (count := count + 1) > MAX_ACCOUNTS:
                    raise Refusal(
                        Status.NOT_POSSIBLE, f"There can be {MAX_ACCOUNTS} users at most."
                    )
                old = old or Account(edit.name, stamp=secrets.token_hex(8))
                edited[edit.name] = new = _after(old, edit)
                _move_cards(holders, old, new)
        self._keep_an_administrator(edited)
        return edited

    def _with_password(self, account: Account, password: str, hashed: PasswordHash) -> Account:
        fast = digest_secret(account.name, REALM, password) if self.digest_enabled else None
        stamp = secrets.token_hex(8)
        return replace(
            account, stamp=stamp, password=hashed, digest_secret=fast, initial_password=None
        )

    async def _learn_digest_secret(self, account: Account, password: str) -> None:
        async with self._writing:
            if self.digest_enabled and self.get(account.name) is account:
                fast = digest_secret(account.name, REALM, password)
                await self._commit({account.name: replace(account, digest_secret=fast)})

    def _keep_an_administrator(self, changed: Mapping[str, Account | None]) -> None:
        leaving = [name for name in changed if _administers(self._accounts.get(name))]
        if leaving and not any(map(_administers, {**self._accounts, **changed}.values())):
            raise Refusal(Status.NOT_POSSIBLE, f"{leaving[0]!r} is the last administrator.")

    async def _commit(self, changed: Mapping[str, Account | None], **settings: bool) -> None:
        changes = [Change(_ACCOUNT, name, new and new.record()) for name, new in changed.items()]
        removed = [name for name in changed if changed[name] is None]
        if (added := changed.keys() - self._accounts.keys()) or removed:
            changes += former_owners.changes(self._store, removed, added)
        if settings:
            changes.append(Change(*_SETTINGS, self._settings | settings))
        with trio.CancelScope(shield=True):  # memory must follow what reached the disk
            await self._store.write(*changes)
        self._settings |= settings
        self._accounts = {name: new for name, new in {**self._accounts, **changed}.items() if new}
        self._holders = _card_holders(self._accounts.values())
        self.on_change()


@contextmanager
def _from(origin: str) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise Refusal(refusal.status, f"{origin}{refusal}") from None


def _no_such(name: str) -> Refusal:
    return Refusal(Status.NOT_FOUND, f"There is no user {name[:60]!r}.")


def _administers(account: Account | None) -> bool:
    return account is not None and account.role is Role.ADMIN and account.has_password


def _card_holders(accounts: Iterable[Account]) -> dict[str, str]:
    return {names.card_key(card): account.name for account in accounts for card in account.cards}


def _checked(edit: Edit) -> Edit:
    with _from(edit.origin):
        return edit._replace(
            name=names.check_name(edit.name),
            password=None if edit.password is None else names.check_password(edit.password),
            groups=None if edit.groups is None else [*map(names.check_group, edit.groups)],
            cards=None if edit.cards is None else [*map(names.check_card, edit.cards)],
            more_cards=[*map(names.check_card, edit.more_cards)],
        )


def _after(old: Account, edit: Edit) -> Account:
    cards: dict[str, str] = {}
    for card in [*(old.cards if edit.cards is None else edit.cards), *edit.more_cards]:
        cards.setdefault(names.card_key(card), card)
    groups = old.groups if edit.groups is None else frozenset(edit.groups)
    if len(cards) > MAX_CARDS or len(groups) > MAX_GROUPS:
        raise names.invalid(f"A user can have {MAX_CARDS} badges and {MAX_GROUPS} groups at most.")
    role = old.role if edit.role is None else names.check_role(edit.role)
    return replace(old, role=role, groups=groups, cards=tuple(cards.values()))


def _move_cards(holders: dict[str, str], old: Account, new: Account) -> None:
    for card in old.cards:
        del holders[names.card_key(card)]
    for card in new.cards:
        if (holder := holders.setdefault(names.card_key(card), new.name)) != new.name:
            raise Refusal(Status.NOT_POSSIBLE, f"The badge {card} belongs to {holder!r}.")
