"""Users and their roles.

IPP, the panel, the web page and the cloud proxy each work out who is asking. The model decides what
they may do.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

from firmware.ipp.direction_controls import without_direction_controls


class Role(StrEnum):
    """The kind of account that a user has, which decides their rights."""

    GUEST = "guest"  # not signed in: the name is only a claim
    USER = "user"
    OPERATOR = "operator"
    ADMIN = "admin"
    PROXY = "proxy"


@dataclass(frozen=True, slots=True)
class User:
    """Whoever makes a request, signed in or not."""

    name: str = "anonymous"
    role: Role = Role.GUEST
    groups: frozenset[str] = frozenset()
    at_panel: bool = False  # standing at the printer

    def __post_init__(self) -> None:
        # A claimed name is shown to others. A proven one is an identity, and stays as it is.
        if self.role is Role.GUEST and not self.name.isascii():
            object.__setattr__(self, "name", without_direction_controls(self.name) or "anonymous")

    @property
    def authenticated(self) -> bool:
        return self.role is not Role.GUEST

    @property
    def is_operator(self) -> bool:
        return self.role in (Role.OPERATOR, Role.ADMIN)


# The firmware itself, and whoever can open the control socket in the state folder.
SYSTEM = User("system", Role.ADMIN)


class Directory(Protocol):
    """The interface by which the model looks up accounts and groups."""

    def find(self, name: str) -> User | None: ...

    def groups(self) -> list[str]: ...
