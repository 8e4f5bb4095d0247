"""Screens for signing in by name and password."""

from firmware.accounts.accounts import SignInError, ThrottledError
from firmware.accounts.throttle import PANEL
from firmware.console.screens.base import Screen, perform
from firmware.console.screens.entry import Entry
from firmware.console.state import Action, OpenScreen, PanelState
from firmware.ipp.codes import Status
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import Role, User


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
        user, at_hub = await self._authenticate(name, password)
        if self._card:
            if not at_hub:
                await state.accounts.enrol(user.name, self._card)
            state.finish("The badge is now yours.")
        state.begin_session(user, self._card, at_hub)
        return await self.signed_in()

    async def _authenticate(self, name: str, password: str) -> tuple[User, bool]:
        """Tries the printer's accounts, and then a hub's. Also returns whether it was a hub's."""
        accounts, hub = self.state.accounts, self.state.has_services and self.state.hub
        known = accounts.get(name)
        try:
            return await accounts.sign_in(name, password, PANEL), False
        except ThrottledError:
            raise
        except SignInError:
            # A slip in typing the printer's own administrator's password goes to nobody.
            if not hub or (known and known.role is Role.ADMIN):
                raise
            try:
                user = await hub.sign_in(name, password, self._card)
            except Refusal as refusal:
                if not known and refusal.status is Status.SERVICE_UNAVAILABLE:
                    accounts.excuse(name, PANEL)
                raise
            if user is None:
                raise
        accounts.excuse(name, PANEL)
        return user, True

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
