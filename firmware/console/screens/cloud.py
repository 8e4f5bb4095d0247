"""Cloud services: their state, adding one, and the code that signs the printer in."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from firmware.console.desk import Desk
from firmware.console.remote import UNIVERSAL_PRINT, Cloud, Service
from firmware.console.screens.base import Choice, Confirm, Menu, Pick, Screen
from firmware.console.screens.entry import Entry
from firmware.console.view import Button, Line, View
from firmware.printer import rights

STATES = {"sign-in": "waits for sign-in", "signed-out": "signed out"}


class Question(NamedTuple):
    name: str  # of an argument of `Cloud.add`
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


def services(desk: Desk) -> Sequence[Service]:
    return desk.cloud.statuses() if desk.cloud else ()


def describe_state(service: Service) -> str:
    return STATES.get(service.state, service.state)


def signing_in(desk: Desk) -> list[Service]:
    return [each for each in services(desk) if each.state == "sign-in" and each.user_code]


def code_choices(desk: Desk) -> list[Choice]:
    return [
        Choice("Sign-in code", partial(SignInCode, desk, each.id), each.name, key=f"code {each.id}")
        for each in signing_in(desk)
    ]


class SignInCode(Screen):
    def __init__(self, desk: Desk, service_id: str) -> None:
        super().__init__(desk)
        self._service_id = service_id

    @property
    def is_over(self) -> bool:
        return all(each.id != self._service_id for each in signing_in(self.desk))

    def view(self) -> View:
        service = next(each for each in signing_in(self.desk) if each.id == self._service_id)
        lines = (
            Line("Scan the code, or open", "soft"),
            Line(service.verification_uri),
            Line("and enter", "soft"),
            Line(service.user_code, "huge"),
        )
        later = Button("back", "Later")
        return View(f"Sign in to {service.name}", lines=lines, qr=service.qr_text, left=later)


class Services(Menu):
    def __init__(self, desk: Desk, cloud: Cloud) -> None:
        super().__init__(desk)
        self._cloud = cloud

    def heading(self) -> View:
        empty = () if self._cloud.statuses() else (Line("None is set up.", "soft"),)
        return View("Cloud services", lines=empty)

    def choices(self) -> Sequence[Choice]:
        manage = partial(_Manage, self.desk, self._cloud)
        choices = [
            Choice(each.name, partial(manage, each.id), describe_state(each), key=each.id)
            for each in self._cloud.statuses()
        ]
        return [*choices, *code_choices(self.desk), Choice("Add a service", self._ask_kind)]

    def _ask_kind(self) -> Screen:
        rights.require_admin(self.desk.user, "add a cloud service")
        choices = [Choice(kind, partial(self._ask, KINDS[kind], {})) for kind in KINDS]
        return Pick(self.desk, View("Add a service"), choices)

    async def _ask(self, questions: Sequence[Question], answers: dict[str, str]) -> Screen | None:
        desk = self.desk
        if not questions:
            await self._cloud.add(answers.pop("uri", UNIVERSAL_PRINT), desk.user, **answers)
            desk.finish("The service is added.")
            return None
        (name, prompt, start), *rest = questions
        secret, verb = name == "password", "Next" if rest else "Add"

        async def answered(text: str) -> Screen | None:
            return await self._ask(rest, {**answers, name: text if secret else text.strip()})

        return Entry(desk, "Add a service", prompt, answered, verb=verb, text=start, secret=secret)


class _Manage(Menu):
    def __init__(self, desk: Desk, cloud: Cloud, service_id: str) -> None:
        super().__init__(desk)
        self._cloud, self._service_id = cloud, service_id

    @property
    def is_over(self) -> bool:
        return all(each.id != self._service_id for each in self._cloud.statuses())

    @property
    def _service(self) -> Service:
        return next(each for each in self._cloud.statuses() if each.id == self._service_id)

    def heading(self) -> View:
        service = self._service
        state = Line(describe_state(service).capitalize(), "strong")
        return View(service.name, lines=(state, Line(service.message)))

    def choices(self) -> Sequence[Choice]:
        question = ("Remove this service?", self._service.name, "remove it", self._remove)
        return [
            Choice("Connect again", self._retry),
            Choice("Remove", partial(Confirm, self.desk, *question)),
        ]

    async def _retry(self) -> None:
        await self._cloud.retry(self._service_id, self.desk.user)
        self.desk.finish("Connecting…", "busy")

    async def _remove(self) -> None:
        said = await self._cloud.remove(self._service_id, self.desk.user)
        self.close()
        self.desk.say(said)
