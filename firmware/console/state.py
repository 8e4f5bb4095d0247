"""The state that the screens share: the printer, who stands at it, and which screens are open."""

import logging
import math
import traceback
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple, Protocol, TypeAlias

import trio

from firmware.accounts.account import Account
from firmware.accounts.accounts import Accounts, SignInError
from firmware.console.cloud_interface import CloudJob, CloudProxy, HubProxy
from firmware.console.network import Network
from firmware.console.signals import Signals
from firmware.console.view import Cap, Notice, Row, Tone, View
from firmware.printer.base.errors import Refusal
from firmware.printer.base.store import StorageError
from firmware.printer.base.user import Role, User
from firmware.printer.jobs.release import Password
from firmware.printer.printer import Printer

log = logging.getLogger(__name__)

GUEST = User(at_panel=True)
NOTICE_SECONDS = 10
CLOUD_SECONDS = 15
NO_ANSWER = "The cloud service did not answer."
FactoryReset = Callable[[User], Awaitable[None]]
# A screen that an action returns is opened on top of the others.
Action: TypeAlias = Callable[[], "OpenScreen | Awaitable[OpenScreen | None] | None"]


class OpenScreen(Protocol):
    """What the navigator needs of a screen. `screens.base.Screen` explains each part."""

    shows_faults: bool

    @property
    def is_over(self) -> bool: ...

    def view(self) -> View: ...

    def pressed(self, key: str) -> Action | None: ...

    def typed(self, character: str) -> Action | None: ...

    def touched(self, target: Row | Cap) -> Action | None: ...


class KeptJob(NamedTuple):
    """A hub's job that stayed held, as this printer cannot print it as asked."""

    job: CloudJob
    why: str
    offer: str
    password: Password | None


class PanelSession:
    """One person's session at the panel: their account, badge and cloud jobs."""

    def __init__(self, account: Account | None = None, card: str = "") -> None:
        self.account = account
        self.card = card
        self.cloud_user = GUEST  # a service may know a badge that the printer does not
        self.remote_jobs: Sequence[CloudJob] = ()
        self.unreachable: Sequence[str] = ()  # the services that did not answer
        self.kept: list[KeptJob] = []  # about which the person is yet to be asked
        self.looked_up = trio.Event()
        self.looked_up.set()
        self.leaves_at = math.inf  # soon, once they have what they came for


class PanelState:
    """What every screen can reach: the printer, the session, the open screens and the notice."""

    def __init__(
        self,
        printer: Printer,
        accounts: Accounts,
        network: Network,
        signals: Signals,
        factory_reset: FactoryReset | None,
        has_reader: bool,
    ) -> None:
        self.printer = printer
        self.accounts = accounts
        self.network = network
        self.signals = signals
        self.factory_reset = factory_reset
        self.has_reader = has_reader
        self._cloud: CloudProxy | None = None
        self.hub: HubProxy | None = None
        self.nursery: trio.Nursery | None = None

        self.screens: list[OpenScreen] = []  # those above the status screen, the visible one last
        self.session = PanelSession()
        self.offered: set[str] = set()  # what came up by itself during this session
        self.notice: Notice | None = None
        self.notice_until = 0.0
        self.cloud_calls = 0
        self.change = trio.Event()
        self._bugs: set[str] = set()

    @property
    def cloud(self) -> CloudProxy | None:
        return self._cloud

    @cloud.setter
    def cloud(self, cloud: CloudProxy | None) -> None:
        self._cloud, self.hub = cloud, cloud if isinstance(cloud, HubProxy) else None

    @property
    def has_services(self) -> bool:
        return bool(self.cloud and self.cloud.statuses())

    def changed(self) -> None:
        """Wakes the tasks that wait for the screen to change."""
        self.change.set()
        self.change = trio.Event()

    @property
    def user(self) -> User:
        """The user at the panel, as the accounts have them now.

        A new password, or removal, ends a sign-in. Someone whom only a service knows is a plain
        user, for the jobs that came from there, unless an account here has their name.
        """
        before = self.session.account
        account = before and self.accounts.get(before.name)
        if before and account and account.stamp == before.stamp:
            return replace(account.user, at_panel=True)
        visitor = self.session.cloud_user
        is_vouched = not before and visitor.authenticated and self.hub and self.hub.shares_names
        if is_vouched and not self.accounts.get(visitor.name):
            return User(visitor.name, Role.USER, at_panel=True)
        return GUEST

    @property
    def signed_in_as(self) -> str:
        """The name of whoever is signed in, here or at a hub; or ""."""
        if self.user.authenticated:
            return self.user.name
        visitor = self.session.cloud_user
        is_at_hub = self.hub and visitor.authenticated and not self.session.account
        return f"{visitor.name} (hub)" if is_at_hub else ""

    def begin_session(self, user: User | None, card: str = "", at_hub: bool = False) -> None:
        """Starts a session for one of the printer's accounts, or with `at_hub` for a hub's."""
        account = self.accounts.get(user.name) if user and not at_hub else None
        self.session = PanelSession(account, card)
        self.session.cloud_user = user if user and at_hub else self.user
        self.offered.clear()
        self.look_up()

    def look_up(self) -> None:
        """Starts to ask the cloud what it holds for this person."""
        cloud, session = self.cloud, self.session
        if not cloud or not cloud.statuses() or not session.looked_up.is_set():
            return

        async def ask() -> None:
            try:
                if session.card and not session.cloud_user.authenticated:
                    holder = await cloud.find_card(session.card)
                    self.signals.beep("accepted" if holder else "refused")
                    if holder is None:
                        return
                    session.cloud_user = replace(holder, at_panel=True)
                session.remote_jobs = await cloud.held_jobs(session.cloud_user, session.card)
            finally:
                session.unreachable = self.hub.unanswered if self.hub else ()
                session.looked_up.set()

        session.looked_up = trio.Event()
        self.start_cloud_call(ask)

    def end_session(self) -> None:
        self.session, self.notice = PanelSession(), None
        self.offered.clear()
        self.screens.clear()

    def say(self, text: str, tone: Tone = "good") -> None:
        """Shows a notice for NOTICE_SECONDS. An error also beeps."""
        self.notice, self.notice_until = Notice(text, tone), trio.current_time() + NOTICE_SECONDS
        if tone == "error":
            self.signals.beep("refused")
        self.changed()

    def finish(self, text: str, tone: Tone = "good") -> None:
        """Goes back to the status screen, and says what was done."""
        self.screens.clear()
        self.say(text, tone)

    def start_cloud_call(self, call: Callable[[], Awaitable[None]]) -> None:
        """Runs a cloud call in the background, so that a dead service holds up no key."""
        session = self.session

        def complain(text: str) -> None:
            if self.session is session:  # the next person is not told
                self.say(text, "error")

        async def run() -> None:
            with self.guarded(complain), trio.move_on_after(CLOUD_SECONDS) as patience:
                await call()
            if patience.cancelled_caught:
                complain(NO_ANSWER)
            self.cloud_calls -= 1
            self.changed()

        assert self.nursery
        self.cloud_calls += 1
        self.nursery.start_soon(run)

    @contextmanager
    def guarded(self, complain: Callable[[str], None] | None = None) -> Iterator[None]:
        """A context that shows a refusal as a notice.

        A bug is logged, once, and goes no further than the panel.
        """
        complain = complain or (lambda text: self.say(text, "error"))
        try:
            yield
        except (Refusal, SignInError, StorageError) as error:
            complain(str(error))
        except Exception as error:
            # The error's own text is left out, as it may quote a job's name or a password.
            where = "".join(traceback.format_tb(error.__traceback__))
            if where not in self._bugs:
                self._bugs.add(where)
                log.error("the panel failed with %s:\n%s", type(error).__name__, where.rstrip())
            complain("Something went wrong at the panel. Printing goes on.")
