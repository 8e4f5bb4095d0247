"""The table of operations, which `@operation` fills."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple

from firmware.ipp.codes import Op
from firmware.operations.request import IppRequest, Response
from firmware.printer.base.user import Role, User
from firmware.printer.printer import Printer

Handler = Callable[[IppRequest, Printer], Awaitable[Response]]

_ALWAYS = """
    attributes-charset attributes-natural-language printer-uri
    requesting-user-name requesting-user-uri requesting-user-vcard
"""
JOB = "job-id job-uri "


class Operation(NamedTuple):
    """One entry in the table: an operation's handler, its attributes, and whom it is for."""

    handler: Handler
    takes: frozenset[str]  # operation attributes
    # Only for listing a user's operations. It is the model that checks rights.
    meant_for: Role

    def is_meant_for(self, user: User) -> bool:
        if self.meant_for is Role.OPERATOR:
            return user.is_operator
        return self.meant_for in (Role.GUEST, user.role)


Table = dict[int, Operation]
OPERATIONS: Table = {}


def operation(
    code: Op, takes: str = "", meant_for: Role = Role.GUEST, table: Table = OPERATIONS
) -> Callable[[Handler], Handler]:
    """A decorator that enters a handler in a table. `takes` lists its operation attributes."""

    def register(handler: Handler) -> Handler:
        table[code] = Operation(handler, frozenset(f"{_ALWAYS} {takes}".split()), meant_for)
        return handler

    return register
