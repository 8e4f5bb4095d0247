"""A user account, and an edit to one."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from firmware.accounts.passwords import PasswordHash
from firmware.printer.base.user import Role, User


@dataclass(frozen=True, slots=True, repr=False)
class Account:
    """A user's name, role, groups, badges and password hashes."""

    name: str
    role: Role = Role.USER
    groups: frozenset[str] = frozenset()
    cards: tuple[str, ...] = ()
    stamp: str = ""  # changes with the password: a session that has another must end
    password: PasswordHash | None = None
    digest_secret: str | None = None
    initial_password: str | None = None  # made at first start, and shown until it is changed

    def __repr__(self) -> str:
        return f"<Account {self.name!r}>"

    @property
    def user(self) -> User:
        return User(self.name, self.role, self.groups)

    @property
    def has_password(self) -> bool:
        return bool(self.password or self.initial_password)

    def record(self) -> dict[str, Any]:
        return {
            "role": self.role.value,
            "groups": sorted(self.groups),
            "cards": list(self.cards),
            "stamp": self.stamp,
            "scrypt": self.password and list(self.password),
            "digest": self.digest_secret,
            "initial": self.initial_password,
        }

    @classmethod
    def from_record(cls, name: str, record: dict[str, Any]) -> Self:
        return cls(
            name,
            Role(record["role"]),
            frozenset(record["groups"]),
            tuple(record["cards"]),
            record["stamp"],
            record["scrypt"] and PasswordHash(*record["scrypt"]),
            record["digest"],
            record["initial"],
        )


class Edit(NamedTuple):
    """A change to one account, which may be a new one. None leaves a field as it is."""

    name: str
    password: str | None = None
    role: str | None = None
    groups: Iterable[str] | None = None
    cards: Iterable[str] | None = None
    more_cards: Iterable[str] = ()
    origin: str = ""  # starts the message of a refusal, such as "Line 3: "
