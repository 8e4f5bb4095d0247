"""The commands behind `platen user`.

They run through the control socket, or on a stopped printer's records.
"""

from collections.abc import Awaitable, Callable
from typing import Any

from firmware.accounts.roster import Roster


def user_commands(roster: Roster) -> dict[str, Callable[..., Awaitable[Any]]]:
    async def list_users() -> list[dict[str, Any]]:
        return [
            {
                "name": account.name,
                "role": account.role.value,
                "groups": sorted(account.groups),
                "cards": list(account.cards),
                "password": account.has_password,
            }
            for account in roster.all()
        ]

    async def set_password(name: str, password: str) -> None:
        await roster.ensure_administrator()  # so that admin's can be set before the first start
        await roster.change(name, password=password)

    return {
        "user add": roster.add,
        "user passwd": set_password,
        "user list": list_users,
        "user remove": roster.remove,
    }
