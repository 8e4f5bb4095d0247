"""Decides which screen is in front, and carries out what is chosen on it."""

from dataclasses import replace

from firmware.console import releasing
from firmware.console.desk import Desk
from firmware.console.screens.base import Action, Screen, perform
from firmware.console.screens.cloud import SignInCode, signing_in
from firmware.console.screens.entry import Entry
from firmware.console.screens.held import HeldJobs, UnknownBadge
from firmware.console.screens.home import Home, Identify
from firmware.console.screens.information import problem
from firmware.console.screens.jobs import CancelPrinting, Proof, proofs
from firmware.console.screens.menu import MainMenu
from firmware.console.screens.sign_in import SignIn, SignInStep
from firmware.console.view import Button, Target, View
from firmware.ipp.codes import Status
from firmware.printer import rights
from firmware.printer.errors import Refusal
from hal.console import Character, Key


class Navigator:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._home = Home(desk)

    def start_over(self) -> None:
        self._desk.end_visit()
        self._home = Home(self._desk)

    def view(self, may_offer: bool) -> View:
        desk = self._desk
        if may_offer:
            self._offer()
        screen = self._front()
        view = screen.view()
        notice = desk.notice
        if not notice and not screen.shows_faults and not view.field:
            faults = (problem(desk.printer, name)[0] for name in desk.printer.status.conditions)
            notice = next((fault for fault in faults if fault.tone == "error"), None)
        return replace(view, user=desk.user.name if desk.user.authenticated else "", notice=notice)

    async def react(self, given: Key | Character | Target) -> None:
        screen = self._front()
        if isinstance(given, Button):
            given = Key(given.key)
        if isinstance(screen, Identify):
            self._desk.signals.identifying = None
        elif isinstance(given, Character):
            await self._attempt(screen.typed(given.text))
        elif not isinstance(given, Key):
            await self._attempt(screen.touched(given))
        elif given.name == "cancel":
            await self._attempt(screen.pressed("cancel") or self._cancel)
        elif given.name == "menu":
            self._desk.screens[:] = [MainMenu(self._desk)]
        else:
            await self._attempt(screen.pressed(given.name))
        self._offer()

    async def tap(self, card: str) -> None:
        desk, user = self._desk, self._desk.accounts.find_card(card)
        desk.signals.identifying = None
        desk.signals.beep("accepted" if user else "refused")
        screen = self._front()
        if user and isinstance(screen, SignInStep) and screen.takes_badge:
            desk.begin_visit(user, card)
            await self._attempt(screen.signed_in)
            return
        self.start_over()
        desk.begin_visit(user, card)
        own_proof = any(rights.owns(desk.user, job) for job in proofs(desk))
        if not user:
            desk.screens.append(UnknownBadge(desk, card))
        elif not own_proof or releasing.ready_to_collect(desk.printer, desk.user):
            desk.screens.append(HeldJobs(desk))
        self._offer()

    def _front(self) -> Screen:
        desk = self._desk
        while desk.screens and desk.screens[-1].is_over:
            desk.screens.pop()
        if desk.screens:
            self._home.selection = ""
        screen = desk.screens[-1] if desk.screens else self._home
        asked = desk.signals.identifying
        # Anyone on the network can ask for it, so it must not take a key out of a password.
        if asked and "display" in asked.actions and not isinstance(screen, Entry):
            return Identify(desk, asked.message)
        return screen

    def _offer(self) -> None:
        """Brings up what waits for a person, once a visit, and never over another screen."""
        desk = self._desk
        if self._front() is not self._home:
            return
        waiting: dict[str, Screen] = {
            job.uuid: Proof(desk, job.id)
            for job in sorted(proofs(desk), key=lambda job: not rights.owns(desk.user, job))
        }
        waiting |= {each.user_code: SignInCode(desk, each.id) for each in signing_in(desk)}
        for name, screen in waiting.items():
            if name not in desk.offered:
                desk.offered.add(name)
                desk.screens.append(screen)
                return

    def _cancel(self) -> Screen | None:
        desk = self._desk
        if job := desk.printer.dispatch.current:
            return CancelPrinting(desk, job.id)
        offered = set(desk.offered)
        self.start_over()
        desk.offered = offered
        return None

    async def _attempt(self, action: Action | None) -> None:
        """What is refused to a guest is done once they have signed in."""
        try:
            screen = await perform(action)
        except Refusal as refusal:
            if refusal.status != Status.NOT_AUTHENTICATED:
                raise
            screen = SignIn(self._desk, str(refusal), then=action)
        if screen:
            self._desk.screens.append(screen)
