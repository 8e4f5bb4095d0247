"""Who is asking. Each door works this out; the model decides what they may do."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol


class Role(StrEnum):
    GUEST = "guest"  # not signed in: the name is only a claim
    USER = "user"
    OPERATOR = "operator"
    ADMIN = "admin"
    PROXY = "proxy"


@dataclass(frozen=True, slots=True)
class User:
    name: str = "anonymous"
    role: Role = Role.GUEST
    groups: frozenset[str] = frozenset()
    at_panel: bool = False  # standing at the printer

    @property
    def authenticated(self) -> bool:
        return self.role is not Role.GUEST

    @property
    def is_operator(self) -> bool:
        return self.role in (Role.OPERATOR, Role.ADMIN)


# The firmware itself, and whoever can open the control socket in the state folder.
SYSTEM = User("system", Role.ADMIN)


class Directory(Protocol):
    """What the model needs to know of the accounts."""

    def find(self, name: str) -> User | None: ...

    def groups(self) -> list[str]: ...
