"""Decides which screen is in front, and carries out what is chosen on it."""

from dataclasses import replace

from firmware.console import releasing
from firmware.console.screens.base import Screen, perform
from firmware.console.screens.cloud import SignInCode, signing_in
from firmware.console.screens.entry import Entry
from firmware.console.screens.held import HeldJobs, KeptHeld, UnknownBadge
from firmware.console.screens.home import Home, Identify
from firmware.console.screens.information import problem
from firmware.console.screens.jobs import CancelPrinting, Proof, proofs
from firmware.console.screens.menu import MainMenu
from firmware.console.screens.sign_in import SignIn, SignInStep
from firmware.console.state import Action, OpenScreen, PanelState
from firmware.console.view import Button, Target, View
from firmware.ipp.codes import Status
from firmware.printer.base.errors import Refusal
from firmware.printer.jobs import rights
from hal.console import Character, Key


class Navigator:
    """Routes keys, touches and badges to the screen in front, and opens the next."""

    def __init__(self, state: PanelState) -> None:
        self._state = state
        self._home = Home(state)

    def start_over(self) -> None:
        self._state.end_session()
        self._home = Home(self._state)

    def view(self, may_offer: bool) -> View:
        state = self._state
        if may_offer:
            self._offer()
        screen = self._front()
        view = screen.view()
        notice = state.notice
        if not notice and not screen.shows_faults and not view.field:
            faults = (problem(state.printer, name)[0] for name in state.printer.status.conditions)
            notice = next((fault for fault in faults if fault.tone == "error"), None)
        return replace(view, user=state.signed_in_as, notice=notice)

    async def react(self, given: Key | Character | Target) -> None:
        screen = self._front()
        if isinstance(given, Button):
            given = Key(given.key)
        if isinstance(screen, Identify):
            self._state.signals.identifying = None
        elif isinstance(given, Character):
            await self._attempt(screen.typed(given.text))
        elif not isinstance(given, Key):
            await self._attempt(screen.touched(given))
        elif given.name == "cancel":
            await self._attempt(screen.pressed("cancel") or self._cancel)
        elif given.name == "menu":
            self._state.screens[:] = [MainMenu(self._state)]
        else:
            await self._attempt(screen.pressed(given.name))
        self._offer()

    async def tap(self, card: str) -> None:
        state, user = self._state, self._state.accounts.find_card(card)
        state.signals.identifying = None
        if user or not state.has_services:  # otherwise the look-up will beep
            state.signals.beep("accepted" if user else "refused")
        screen = self._front()
        if user and isinstance(screen, SignInStep) and screen.takes_badge:
            state.begin_session(user, card)
            await self._attempt(screen.signed_in)
            return
        self.start_over()
        state.begin_session(user, card)
        own_proof = any(rights.owns(state.user, job) for job in proofs(state))
        if not user:
            state.screens.append(UnknownBadge(state, card))
        elif not own_proof or releasing.ready_to_collect(state.printer, state.user):
            state.screens.append(HeldJobs(state))
        self._offer()

    def _front(self) -> OpenScreen:
        state = self._state
        while state.screens and state.screens[-1].is_over:
            state.screens.pop()
        if state.screens:
            self._home.selection = ""
        screen = state.screens[-1] if state.screens else self._home
        asked = state.signals.identifying
        # Anyone on the network can ask for it, so it must not take a key out of a password.
        if asked and "display" in asked.actions and not isinstance(screen, Entry):
            return Identify(state, asked.message)
        return screen

    def _offer(self) -> None:
        """Opens a question, proof or sign-in code: once a session, never over another screen."""
        state = self._state
        if self._front() is not self._home:
            return
        if state.session.kept:
            state.screens.append(KeptHeld(state, state.session.kept.pop(0)))
            return
        waiting: dict[str, Screen] = {
            job.uuid: Proof(state, job.id)
            for job in sorted(proofs(state), key=lambda job: not rights.owns(state.user, job))
        }
        waiting |= {each.user_code: SignInCode(state, each.id) for each in signing_in(state)}
        for name, screen in waiting.items():
            if name not in state.offered:
                state.offered.add(name)
                state.screens.append(screen)
                return

    def _cancel(self) -> Screen | None:
        state = self._state
        if job := state.printer.status.job_at_hand:
            return CancelPrinting(state, job.id)
        offered = set(state.offered)
        self.start_over()
        state.offered = offered
        return None

    async def _attempt(self, action: Action | None) -> None:
        """Performs an action. One that is refused to a guest is done once they have signed in."""
        try:
            screen = await perform(action)
        except Refusal as refusal:
            if refusal.status != Status.NOT_AUTHENTICATED:
                raise
            screen = SignIn(self._state, str(refusal), then=action)
        if screen:
            self._state.screens.append(screen)
