"""Screens for signing in by name and password."""

from firmware.accounts.throttle import PANEL
from firmware.console.screens.base import Screen, perform
from firmware.console.screens.entry import Entry
from firmware.console.state import Action, OpenScreen, PanelState


class SignInStep(Entry):
    """A sign-in screen, at which a known badge may do in place of typing."""

    takes_badge = False

    async def signed_in(self) -> OpenScreen | None:
        raise NotImplementedError


class SignIn(SignInStep):
    """The screen that asks for a user name, and runs `then` after the sign-in.

    With `card`, the password must be typed, and that badge becomes the account's.
    """

    def __init__(
        self, state: PanelState, why: str = "", then: Action | None = None, card: str = ""
    ):
        self.takes_badge = state.has_reader and not card
        prompt = f"Type your user name{', or tap your badge' if self.takes_badge else ''}."
        super().__init__(state, why.rstrip(".") or "Sign in", prompt, self._named)
        self._then, self._card = then, card

    async def _named(self, name: str) -> Screen:
        return _AskPassword(self, name.strip())

    async def check(self, name: str, password: str) -> OpenScreen | None:
        state = self.state
        user = await state.accounts.sign_in(name, password, PANEL)
        if self._card:
            await state.accounts.enrol(user.name, self._card)
            state.finish("The badge is now yours.")
        state.begin_session(user, self._card)
        return await self.signed_in()

    async def signed_in(self) -> OpenScreen | None:
        self.close()
        return await perform(self._then)


def after_password(state: PanelState, title: str, screen: Screen) -> Screen:
    """Puts a password prompt before `screen`, if the session began with a badge.

    A badge is easily copied, so it is not enough for what cannot be undone.
    """

    async def check(password: str) -> Screen:
        await state.accounts.sign_in(state.user.name, password, PANEL)
        entry.close()
        return screen

    entry = Entry(state, title, "Type your current password.", check, secret=True)
    return entry if state.session.card else screen


class _AskPassword(SignInStep):
    """The screen that asks for the password of the name just typed."""

    def __init__(self, first: SignIn, name: str) -> None:
        prompt = f"Type the password of {name}."
        super().__init__(first.state, "Sign in", prompt, self._check, verb="Sign in", secret=True)
        self._first, self._name, self.takes_badge = first, name, first.takes_badge

    async def _check(self, password: str) -> OpenScreen | None:
        return await self._first.check(self._name, password)

    async def signed_in(self) -> OpenScreen | None:
        return await self._first.signed_in()
