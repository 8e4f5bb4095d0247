"""The main menu, and the administrator's."""

from collections.abc import Sequence
from functools import partial

from firmware.console.desk import FactoryReset
from firmware.console.screens import information
from firmware.console.screens.base import Choice, Confirm, Menu, Screen
from firmware.console.screens.cloud import Services
from firmware.console.screens.entry import Entry
from firmware.console.screens.held import HeldJobs, sign_out
from firmware.console.screens.jobs import Queue
from firmware.console.screens.paper import Trays
from firmware.console.screens.sign_in import SignIn, after_password
from firmware.console.screens.stored import RecentJobs, StoredJobs
from firmware.console.view import View
from firmware.ipp.codes import Status
from firmware.printer import rights
from firmware.printer.errors import Refusal


class MainMenu(Menu):
    def heading(self) -> View:
        return View("Menu")

    def choices(self) -> Sequence[Choice]:
        desk = self.desk
        sign_in = Choice("Sign in", partial(SignIn, desk, then=partial(HeldJobs, desk)))
        return [
            Choice("Held jobs", partial(HeldJobs, desk)),
            Choice("Stored jobs", partial(StoredJobs, desk)),
            Choice("Recent jobs", partial(RecentJobs, desk)),
            Choice("Queue", partial(Queue, desk)),
            Choice("Paper", partial(Trays, desk)),
            Choice("Network", partial(information.NetworkInformation, desk)),
            Choice("About this printer", partial(information.about, desk)),
            Choice("Administration", self._administer),
            sign_out(desk) if desk.user.authenticated else sign_in,
        ]

    def _administer(self) -> Screen:
        rights.require_operator(self.desk.user, "manage the printer")
        return Administration(self.desk)


class Administration(Menu):
    @property
    def is_over(self) -> bool:
        return not self.desk.user.is_operator

    def heading(self) -> View:
        return View("Administration")

    def choices(self) -> Sequence[Choice]:
        desk, status = self.desk, self.printer.status
        stopped = status.mode.paused or not status.accepting
        label, action = ("Resume", self._resume) if stopped else ("Pause", self._pause)
        choices = [
            Choice(f"{label} printing", action, key="pause"),
            Choice("Change my password", self._change_password),
        ]
        if desk.cloud:
            choices.append(Choice("Cloud services", partial(Services, desk, desk.cloud)))
        if desk.factory_reset:
            choices.append(Choice("Factory reset", partial(self._ask_reset, desk.factory_reset)))
        return choices

    async def _pause(self) -> None:
        await self.printer.status.pause(self.desk.user)
        self.desk.say("Printing is paused.", "warning")

    async def _resume(self) -> None:
        status, by = self.printer.status, self.desk.user
        if status.mode.shut_down:
            await status.start_up(by)
        await status.enable(by)
        await status.resume(by)
        self.desk.say("Printing has resumed.")

    def _change_password(self) -> Screen:
        desk, title = self.desk, "Change my password"

        async def ask_again(first: str) -> Screen:
            prompt = "Type the new password again."
            return Entry(desk, title, prompt, partial(change, first), verb="Change", secret=True)

        async def change(first: str, second: str) -> None:
            desk.screens.pop()
            if first != second:
                raise Refusal(Status.BAD_REQUEST, "The two passwords differ. Start again.")
            rights.require_sign_in(user := desk.user, "change your password")
            await desk.accounts.change(user.name, password=first)
            desk.begin_visit(user)
            desk.finish("The password is changed.")

        ask = Entry(desk, title, "Type a new password.", ask_again, secret=True)
        return after_password(desk, title, ask)

    def _ask_reset(self, factory_reset: FactoryReset) -> Screen:
        desk = self.desk
        rights.require_admin(desk.user, "reset the printer")

        async def reset() -> None:
            rights.require_admin(by := desk.user, "reset the printer")
            desk.end_visit()
            desk.say("Erasing everything…", "busy")
            await factory_reset(by)

        text = "Every job, account, badge and setting is erased. This cannot be undone."
        confirm = Confirm(desk, "Factory reset", text, "erase everything", reset)
        return after_password(desk, "Factory reset", confirm)
