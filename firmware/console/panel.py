"""The front panel: takes keys and badges from the drivers, and keeps the screen up to date.

A screen (see `screens`) turns the model into a `View` and a key into an action. Only `drawing`
knows of pixels. `platen panel` and the web page's mirror put their keys into the same drivers.
"""

import math
from collections.abc import Awaitable, Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import trio

from firmware.accounts.accounts import Accounts
from firmware.console.cloud_interface import CloudProxy
from firmware.console.display import Display
from firmware.console.navigator import Navigator
from firmware.console.network import Network
from firmware.console.screenless import Screenless
from firmware.console.signals import BLINK_SECONDS, Signals
from firmware.console.state import FactoryReset, PanelState
from firmware.console.view import Line, View
from firmware.ipp.codes import Status
from firmware.printer.base.errors import Refusal
from firmware.printer.printer import Printer
from hal.console import KEYS, Character, Console, Event, Key, Light, Touch
from hal.driver import DriverError
from hal.reader import Reader

IDLE_SECONDS = 60  # without a key, after which a session ends
FRAME_SECONDS = 0.08  # the least time between two frames
POLL_SECONDS = 2  # for what changes without telling: addresses and accounts
CLOUD_WAIT_SECONDS = 3  # how long a command waits for the cloud
MAX_TYPED = 1024
Input = Event | str  # a string is a badge


@contextmanager
def open_panel(
    printer: Printer,
    accounts: Accounts,
    network: Network,
    factory_reset: FactoryReset | None = None,
) -> Iterator["Panel"]:
    """Opens the board's console and reader. It may have either, both or neither."""
    screen, badges = printer.board.console, printer.board.reader
    with ExitStack() as stack:
        console = stack.enter_context(Console(screen.name, screen.options)) if screen else None
        reader = stack.enter_context(Reader(badges.name, badges.options)) if badges else None
        signals = Signals(printer, console)
        stack.callback(signals.switch_off)
        state = PanelState(printer, accounts, network, signals, factory_reset, reader is not None)
        yield Panel(state, console, reader)


class Panel:
    """The running front panel, which can also be read and operated from software."""

    def __init__(self, state: PanelState, console: Console | None, reader: Reader | None) -> None:
        self._state = state
        self.console = console
        self._reader = reader
        self._display = Display(console) if console and console.width else None
        driver = state.printer.board.console
        # Nobody sees a virtual screen but through `png`, so an idle printer need not load Pillow.
        self._always_seen = driver is not None and driver.name != "virtual"
        self._navigator = Navigator(state)
        self._screenless = Screenless(state)
        self._view = View("")
        self._seen: tuple[View, Light] | None = None
        self.revision = 0
        self._changed = trio.Event()
        self._idle_at = math.inf
        self._reacting = trio.Lock()
        self._injecting = trio.Lock()
        self._awaited: tuple[Input, trio.Event] | None = None

    @property
    def size(self) -> tuple[int, int] | None:
        """The screen's width and height in pixels, or None without a screen."""
        return self._display.size if self._display else None

    @property
    def has_reader(self) -> bool:
        return self._reader is not None

    @property
    def light(self) -> Light:
        return self._state.signals.light

    @property
    def cloud(self) -> CloudProxy | None:
        return self._state.cloud

    @cloud.setter
    def cloud(self, cloud: CloudProxy | None) -> None:
        self._state.cloud = cloud
        self._state.changed()

    def text(self) -> str:
        self._require_screen()
        return self._refresh().text()

    async def png(self) -> bytes:
        return await self._require_screen().png(self._refresh())

    async def wait_for_change(self, since_revision: int) -> None:
        """Waits until the screen or the light has changed since that revision."""
        await trio.lowlevel.checkpoint()
        if self.revision == since_revision:
            await self._changed.wait()

    async def press(self, *keys: str) -> None:
        """Presses keys, each one of KEYS or one character.

        Like `type`, `touch` and `card`, it waits for the effect.
        """
        await self._inject(*map(_key_event, keys))

    async def type(self, text: str) -> None:
        if len(text) > MAX_TYPED or any(character < " " for character in text):
            message = f"Type one line, of {MAX_TYPED} characters at most."
            raise Refusal(Status.BAD_REQUEST, message)
        await self._inject(*map(Character, text))

    async def touch(self, x: int, y: int) -> None:
        display = self._require_screen()
        width, height = display.size
        if not (0 <= x < width and 0 <= y < height):
            raise Refusal(Status.BAD_REQUEST, f"The screen is {width}x{height} pixels.")
        await display.show(self._refresh())
        await self._inject(Touch(x, y))

    async def card(self, card: str) -> None:
        if not (0 < len(card) < 128 and card.isascii() and card.isprintable()):
            raise Refusal(Status.BAD_REQUEST, "A badge's id is 1 to 127 ASCII characters.")
        await self._inject(" ".join(card.split()))  # as the reader will give it

    def commands(self) -> dict[str, Callable[..., Awaitable[Any]]]:
        async def press(keys: list[str]) -> None:
            await self.press(*keys)

        async def text() -> str:
            return self.text()

        return {
            "panel press": press,
            "panel type": self.type,
            "panel touch": self.touch,
            "panel card": self.card,
            "panel text": text,
            "panel screenshot": self.png,
        }

    async def run(self, task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED) -> None:
        async with trio.open_nursery() as nursery:
            self._state.nursery = nursery
            if self.console:
                nursery.start_soon(self._listen, self.console.next_event)
            if self._reader:
                nursery.start_soon(self._listen, self._reader.next_card)
            if self.console or self._reader:
                nursery.start_soon(self._follow_printer)
                nursery.start_soon(self._keep_fresh)
            task_status.started()

    def _require_screen(self) -> Display:
        if self._display is None:
            raise Refusal(Status.NOT_POSSIBLE, "This printer has no screen.")
        return self._display

    async def _inject(self, *inputs: Input) -> None:
        async with self._injecting:
            for each in inputs:
                self._awaited = (each, handled := trio.Event())
                try:
                    if isinstance(each, str) and self._reader:
                        self._reader.inject(each)
                    elif not isinstance(each, str) and self.console:
                        self.console.inject(each)
                    else:
                        missing = "badge reader" if isinstance(each, str) else "keys"
                        raise Refusal(Status.NOT_POSSIBLE, f"This printer has no {missing}.")
                except DriverError as error:
                    raise Refusal(Status.NOT_POSSIBLE, str(error)) from None
                await handled.wait()
        with trio.move_on_after(CLOUD_WAIT_SECONDS):
            while self._state.cloud_calls:
                await self._state.change.wait()

    async def _listen(self, receive: Callable[[], Awaitable[Input]]) -> None:
        while True:
            with self._state.guarded():
                while True:
                    await self._take(await receive())
            await trio.sleep(POLL_SECONDS)  # the driver failed

    async def _take(self, given: Input) -> None:
        state = self._state
        async with self._reacting:
            with state.guarded():
                self._expire()
                self._idle_at = state.session.leaves_at = math.inf
                state.notice = None
                await self._react(given)
            self._idle_at = trio.current_time() + IDLE_SECONDS
        state.changed()
        if self._awaited and self._awaited[0] == given:
            self._awaited[1].set()

    async def _react(self, given: Input) -> None:
        if self._display is None:
            await (
                self._screenless.tap(given)
                if isinstance(given, str)
                else self._screenless.react(given)
            )
        elif isinstance(given, str):
            await self._navigator.tap(given)
        elif not isinstance(given, Touch):
            await self._navigator.react(given)
        elif target := self._display.target_at(*given):
            await self._navigator.react(target)

    async def _follow_printer(self) -> None:
        printer = self._state.printer
        while True:
            await printer.wait_for_change(printer.revision)
            self._state.changed()
            await trio.sleep(FRAME_SECONDS)
            self._state.changed()

    async def _keep_fresh(self) -> None:
        state = self._state
        while True:
            change, started, view = state.change, trio.current_time(), self._refresh()
            if self._display and self._always_seen:
                with state.guarded(lambda _: None):
                    await self._display.show(view)
            # A slow processor or a long queue makes for fewer frames, not for slower printing.
            spent = trio.current_time() - started
            await trio.sleep(min(max(FRAME_SECONDS, 3 * spent), POLL_SECONDS))
            pause = BLINK_SECONDS / 2 if state.signals.identifying else POLL_SECONDS
            with trio.move_on_after(pause - FRAME_SECONDS):
                await change.wait()

    def _expire(self) -> None:
        state, now = self._state, trio.current_time()
        revoked = state.session.account is not None and not state.user.authenticated
        has_left = not state.cloud_calls and now >= max(state.session.leaves_at, state.notice_until)
        if has_left or now >= self._idle_at or (revoked and self._idle_at < math.inf):
            self._idle_at, self._screenless.typed = math.inf, ""
            self._navigator.start_over()
        if now >= state.notice_until:
            state.notice = None

    def _refresh(self) -> View:
        def give_up(text: str) -> None:
            self._state.screens.clear()
            self._view = View("Platen", lines=(Line(text),), left=None)

        with self._state.guarded(give_up):
            self._expire()
            self._state.signals.update()
            if self._display:
                view = self._navigator.view(may_offer=not self._reacting.locked())
                self._view = replace(view, lit=self._state.signals.lit)
        if (self._view, self.light) != self._seen:
            self._seen = (self._view, self.light)
            self.revision += 1
            self._changed.set()
            self._changed = trio.Event()
        return self._view


def _key_event(key: str) -> Event:
    if key.lower() in KEYS:
        return Key(key.lower())
    if len(key) == 1 and key.isprintable():
        return Character(key)
    message = f"There is no key {key[:20]!r}. The keys are {', '.join(KEYS)}, and any character."
    raise Refusal(Status.BAD_REQUEST, message)
