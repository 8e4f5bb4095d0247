"""The interface that the panel needs of the cloud proxy.

Neither imports the other: `firmware.service.device` joins them.

The proxy calls `printer.changed()` when a service's status changes, and checks rights itself.
"""

from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

from firmware.printer.base.user import User
from firmware.printer.jobs.release import Password

UNIVERSAL_PRINT = "universal-print"  # in place of an address


class CloudJob(Protocol):
    """A job that a cloud service holds."""

    @property
    def name(self) -> str: ...

    @property
    def action(self) -> str:
        """The job's `job-release-action`."""


class CloudService(Protocol):
    """The status of one cloud service."""

    @property
    def id(self) -> str: ...

    @property
    def name(self) -> str: ...

    @property
    def state(self) -> str:
        """The connection's state: connecting, sign-in, online, offline or signed-out."""

    @property
    def message(self) -> str: ...

    @property
    def user_code(self) -> str:
        """The code of an OAuth device grant. Like the next two, it is set in the state sign-in."""

    @property
    def verification_uri(self) -> str: ...

    @property
    def qr_text(self) -> str: ...


class CloudProxy(Protocol):
    """The calls that the panel makes on the cloud proxy."""

    def statuses(self) -> Sequence[CloudService]: ...

    async def add(
        self,
        uri: str,
        by: User,
        *,
        user: str = "",
        password: str = "",
        client_id: str = "",
        oauth_server: str = "",
    ) -> object: ...

    async def remove(self, service_id: str, by: User, /) -> str:
        """Removes a service, and returns a sentence to show."""

    async def retry(self, service_id: str, by: User, /) -> None: ...

    async def find_card(self, card: str, /) -> User | None:
        """A badge's holder according to a service.

        That person never gets the rights of one of the printer's own accounts.
        """

    async def held_jobs(self, by: User, card: str = "") -> Sequence[CloudJob]:
        """Lists a person's held jobs; for a guest, those that a button or a password releases."""

    async def release(self, job: Any, by: User, password: Password | None = None, /) -> None:
        """Releases a job that came from `held_jobs`."""


@runtime_checkable
class HubProxy(Protocol):
    """The further calls of a cloud proxy that knows Platen's hub.

    Its jobs also have `timed` and `can_be_deleted`. A Refusal from `release` may have an `offer`.
    """

    @property
    def unanswered(self) -> Sequence[str]:
        """The names of the services that did not answer the last look-up."""

    @property
    def shares_names(self) -> bool: ...

    async def sign_in(self, name: str, password: str, card: str = "") -> User | None: ...

    async def release(
        self, job: Any, by: User, password: Password | None = None, as_possible: bool = False
    ) -> None: ...

    async def delete(self, job: Any, by: User) -> None: ...
