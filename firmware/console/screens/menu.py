"""The main menu, and the administrator's."""

from collections.abc import Sequence
from functools import partial

from firmware.console.screens import information
from firmware.console.screens.base import Choice, Confirm, Menu, Screen
from firmware.console.screens.cloud import ServicesScreen
from firmware.console.screens.entry import Entry
from firmware.console.screens.held import HeldJobs, sign_out
from firmware.console.screens.jobs import QueueScreen
from firmware.console.screens.paper import Trays
from firmware.console.screens.sign_in import SignIn, after_password
from firmware.console.screens.stored import RecentJobs, StoredJobs
from firmware.console.state import FactoryReset
from firmware.console.view import View
from firmware.ipp.codes import Status
from firmware.printer.base.errors import Refusal
from firmware.printer.jobs import rights


class MainMenu(Menu):
    """The menu that the Menu key opens."""

    def heading(self) -> View:
        return View("Menu")

    def choices(self) -> Sequence[Choice]:
        state = self.state
        sign_in = Choice("Sign in", partial(SignIn, state, then=partial(HeldJobs, state)))
        return [
            Choice("Held jobs", partial(HeldJobs, state)),
            Choice("Stored jobs", partial(StoredJobs, state)),
            Choice("Recent jobs", partial(RecentJobs, state)),
            Choice("Queue", partial(QueueScreen, state)),
            Choice("Paper", partial(Trays, state)),
            Choice("Network", partial(information.NetworkInformation, state)),
            Choice("About this printer", partial(information.about, state)),
            Choice("Administration", self._administer),
            sign_out(state) if state.signed_in_as else sign_in,
        ]

    def _administer(self) -> Screen:
        rights.require_operator(self.state.user, "manage the printer")
        return Administration(self.state)


class Administration(Menu):
    """The operator's menu: pausing, the password, cloud services and the factory reset."""

    @property
    def is_over(self) -> bool:
        return not self.state.user.is_operator

    def heading(self) -> View:
        return View("Administration")

    def choices(self) -> Sequence[Choice]:
        state, status = self.state, self.printer.status
        stopped = status.mode.paused or not status.accepting
        label, action = ("Resume", self._resume) if stopped else ("Pause", self._pause)
        choices = [
            Choice(f"{label} printing", action, key="pause"),
            Choice("Change my password", self._change_password),
        ]
        if state.cloud:
            choices.append(Choice("Cloud services", partial(ServicesScreen, state, state.cloud)))
        if state.factory_reset:
            choices.append(Choice("Factory reset", partial(self._ask_reset, state.factory_reset)))
        return choices

    async def _pause(self) -> None:
        await self.printer.status.pause(self.state.user)
        self.state.say("Printing is paused.", "warning")

    async def _resume(self) -> None:
        status, by = self.printer.status, self.state.user
        if status.mode.shut_down:
            await status.start_up(by)
        await status.enable(by)
        await status.resume(by)
        self.state.say("Printing has resumed.")

    def _change_password(self) -> Screen:
        state, title = self.state, "Change my password"

        async def ask_again(first: str) -> Screen:
            prompt = "Type the new password again."
            return Entry(state, title, prompt, partial(change, first), verb="Change", secret=True)

        async def change(first: str, second: str) -> None:
            state.screens.pop()
            if first != second:
                raise Refusal(Status.BAD_REQUEST, "The two passwords differ. Start again.")
            rights.require_sign_in(user := state.user, "change your password")
            await state.accounts.change(user.name, password=first)
            state.begin_session(user)
            state.finish("The password is changed.")

        ask = Entry(state, title, "Type a new password.", ask_again, secret=True)
        return after_password(state, title, ask)

    def _ask_reset(self, factory_reset: FactoryReset) -> Screen:
        state = self.state
        rights.require_admin(state.user, "reset the printer")

        async def reset() -> None:
            rights.require_admin(by := state.user, "reset the printer")
            state.end_session()
            state.say("Erasing everything…", "busy")
            await factory_reset(by)

        text = "Every job, account, badge and setting is erased. This cannot be undone."
        confirm = Confirm(state, "Factory reset", text, "erase everything", reset)
        return after_password(state, "Factory reset", confirm)
