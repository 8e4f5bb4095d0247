"""What the screens share: the printer, who stands at it, and which screens are open."""

import logging
import math
import traceback
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import trio

from firmware.accounts.account import Account
from firmware.accounts.accounts import Accounts, SignInError
from firmware.console.network import Network
from firmware.console.remote import Cloud, RemoteJob
from firmware.console.signals import Signals
from firmware.console.view import Message, Tone
from firmware.printer.errors import Refusal
from firmware.printer.printer import Printer
from firmware.printer.store import StorageError
from firmware.printer.user import User

if TYPE_CHECKING:
    from firmware.console.screens.base import Screen

log = logging.getLogger(__name__)

GUEST = User(at_panel=True)
NOTICE_SECONDS = 10
CLOUD_SECONDS = 15
NO_ANSWER = "The cloud service did not answer."
FactoryReset = Callable[[User], Awaitable[None]]


class Visit:
    """One person's turn at the panel."""

    def __init__(self, account: Account | None = None, card: str = "") -> None:
        self.account = account
        self.card = card
        self.cloud_user = GUEST  # a service may know a badge that the printer does not
        self.remote_jobs: Sequence[RemoteJob] = ()
        self.looked_up = trio.Event()
        self.looked_up.set()
        self.leaves_at = math.inf  # soon, once they have what they came for


class Desk:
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
        self.cloud: Cloud | None = None
        self.nursery: trio.Nursery | None = None

        self.screens: list[Screen] = []  # those above the status screen, the visible one last
        self.visit = Visit()
        self.offered: set[str] = set()  # what came up by itself during this visit
        self.notice: Message | None = None
        self.notice_until = 0.0
        self.errands = 0
        self.stirred = trio.Event()
        self._bugs: set[str] = set()

    def stir(self) -> None:
        """Something on the screen may have changed."""
        self.stirred.set()
        self.stirred = trio.Event()

    @property
    def user(self) -> User:
        """As the accounts have them now. A new password, or removal, ends a sign-in."""
        before = self.visit.account
        account = before and self.accounts.get(before.name)
        if before and account and account.stamp == before.stamp:
            return replace(account.user, at_panel=True)
        return GUEST

    def begin_visit(self, user: User | None, card: str = "") -> None:
        self.visit = Visit(self.accounts.get(user.name) if user else None, card)
        self.visit.cloud_user = self.user
        self.offered.clear()
        self.look_up()

    def look_up(self) -> None:
        """Starts to ask the cloud what it holds for this person."""
        cloud, visit = self.cloud, self.visit
        if not cloud or not cloud.statuses() or not visit.looked_up.is_set():
            return

        async def ask() -> None:
            try:
                if visit.card and not visit.cloud_user.authenticated:
                    if (holder := await cloud.find_card(visit.card)) is None:
                        return
                    visit.cloud_user = replace(holder, at_panel=True)
                visit.remote_jobs = await cloud.held_jobs(visit.cloud_user, visit.card)
            finally:
                visit.looked_up.set()

        visit.looked_up = trio.Event()
        self.start_errand(ask)

    def end_visit(self) -> None:
        self.visit, self.notice = Visit(), None
        self.offered.clear()
        self.screens.clear()

    def say(self, text: str, tone: Tone = "good") -> None:
        self.notice, self.notice_until = Message(text, tone), trio.current_time() + NOTICE_SECONDS
        if tone == "error":
            self.signals.beep("refused")
        self.stir()

    def finish(self, text: str, tone: Tone = "good") -> None:
        """Goes back to the status screen, and says what was done."""
        self.screens.clear()
        self.say(text, tone)

    def start_errand(self, errand: Callable[[], Awaitable[None]]) -> None:
        """Talks to the cloud in the background, so that a dead service holds up no key."""
        visit = self.visit

        def complain(text: str) -> None:
            if self.visit is visit:  # the next person is not told
                self.say(text, "error")

        async def run() -> None:
            with self.guarded(complain), trio.move_on_after(CLOUD_SECONDS) as patience:
                await errand()
            if patience.cancelled_caught:
                complain(NO_ANSWER)
            self.errands -= 1
            self.stir()

        assert self.nursery
        self.errands += 1
        self.nursery.start_soon(run)

    @contextmanager
    def guarded(self, complain: Callable[[str], None] | None = None) -> Iterator[None]:
        """Shows a refusal. A bug is logged, once, and goes no further than the panel."""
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
