"""Screens for cloud services: their state, adding one, and the code that signs the printer in."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from firmware.console.cloud_interface import UNIVERSAL_PRINT, CloudProxy, CloudService
from firmware.console.screens.base import Choice, Confirm, Menu, Pick, Screen
from firmware.console.screens.entry import Entry
from firmware.console.state import PanelState
from firmware.console.view import Button, Line, View
from firmware.printer.jobs import rights

STATES = {"sign-in": "waits for sign-in", "signed-out": "signed out"}


class Question(NamedTuple):
    """One value to ask for when a service is added."""

    name: str  # of an argument of `CloudProxy.add`
    prompt: str
    start: str = ""


_ADDRESS = Question("uri", "Type the service's address.", "ipps://")
_CLIENT = Question("client_id", "Type the application's client ID.")
KINDS = {
    "With a name and password": (
        _ADDRESS,
        Question("user", "Type the printer's user name there."),
        Question("password", "Type its password."),
    ),
    "With a sign-in code (OAuth)": (
        _ADDRESS,
        Question("oauth_server", "Type the sign-in server's address.", "https://"),
        _CLIENT,
    ),
    "Microsoft Universal Print": (_CLIENT,),
    "With no sign-in": (_ADDRESS,),
}


def services(state: PanelState) -> Sequence[CloudService]:
    return state.cloud.statuses() if state.cloud else ()


def describe_state(service: CloudService) -> str:
    return STATES.get(service.state, service.state)


def signing_in(state: PanelState) -> list[CloudService]:
    return [each for each in services(state) if each.state == "sign-in" and each.user_code]


def code_choices(state: PanelState) -> list[Choice]:
    return [
        Choice(
            "Sign-in code", partial(SignInCode, state, each.id), each.name, key=f"code {each.id}"
        )
        for each in signing_in(state)
    ]


class SignInCode(Screen):
    """The screen that shows a service's OAuth sign-in code, with a QR code."""

    def __init__(self, state: PanelState, service_id: str) -> None:
        super().__init__(state)
        self._service_id = service_id

    @property
    def is_over(self) -> bool:
        return all(each.id != self._service_id for each in signing_in(self.state))

    def view(self) -> View:
        service = next(each for each in signing_in(self.state) if each.id == self._service_id)
        lines = (
            Line("Scan the code, or open", "soft"),
            Line(service.verification_uri),
            Line("and enter", "soft"),
            Line(service.user_code, "huge"),
        )
        later = Button("back", "Later")
        return View(f"Sign in to {service.name}", lines=lines, qr=service.qr_text, left=later)


class ServicesScreen(Menu):
    """The menu of cloud services, from which one can be added."""

    def __init__(self, state: PanelState, cloud: CloudProxy) -> None:
        super().__init__(state)
        self._cloud = cloud

    def heading(self) -> View:
        empty = () if self._cloud.statuses() else (Line("None is set up.", "soft"),)
        return View("Cloud services", lines=empty)

    def choices(self) -> Sequence[Choice]:
        manage = partial(_Manage, self.state, self._cloud)
        choices = [
            Choice(each.name, partial(manage, each.id), describe_state(each), key=each.id)
            for each in self._cloud.statuses()
        ]
        return [*choices, *code_choices(self.state), Choice("Add a service", self._ask_kind)]

    def _ask_kind(self) -> Screen:
        rights.require_admin(self.state.user, "add a cloud service")
        choices = [Choice(kind, partial(self._ask, KINDS[kind], {})) for kind in KINDS]
        return Pick(self.state, View("Add a service"), choices)

    async def _ask(self, questions: Sequence[Question], answers: dict[str, str]) -> Screen | None:
        state = self.state
        if not questions:
            await self._cloud.add(answers.pop("uri", UNIVERSAL_PRINT), state.user, **answers)
            state.finish("The service is added.")
            return None
        (name, prompt, start), *rest = questions
        secret, verb = name == "password", "Next" if rest else "Add"

        async def answered(text: str) -> Screen | None:
            return await self._ask(rest, {**answers, name: text if secret else text.strip()})

        return Entry(state, "Add a service", prompt, answered, verb=verb, text=start, secret=secret)


class _Manage(Menu):
    """The menu for one service: connect again, or remove it."""

    def __init__(self, state: PanelState, cloud: CloudProxy, service_id: str) -> None:
        super().__init__(state)
        self._cloud, self._service_id = cloud, service_id

    @property
    def is_over(self) -> bool:
        return all(each.id != self._service_id for each in self._cloud.statuses())

    @property
    def _service(self) -> CloudService:
        return next(each for each in self._cloud.statuses() if each.id == self._service_id)

    def heading(self) -> View:
        service = self._service
        headline = Line(describe_state(service).capitalize(), "strong")
        return View(service.name, lines=(headline, Line(service.message)))

    def choices(self) -> Sequence[Choice]:
        question = ("Remove this service?", self._service.name, "remove it", self._remove)
        return [
            Choice("Connect again", self._retry),
            Choice("Remove", partial(Confirm, self.state, *question)),
        ]

    async def _retry(self) -> None:
        await self._cloud.retry(self._service_id, self.state.user)
        self.state.finish("Connecting…", "busy")

    async def _remove(self) -> None:
        said = await self._cloud.remove(self._service_id, self.state.user)
        self.close()
        self.state.say(said)
