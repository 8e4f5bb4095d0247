"""The front panel's screen, keys, light and beeper, for trio."""

from typing import Literal, NamedTuple

import trio

from hal._hal import ffi, lib
from hal.driver import Driver, Options

Light = Literal["off", "ready", "busy", "attention"]

# In the order of platen_key and platen_light.
KEYS = ("up", "down", "left", "right", "ok", "back", "cancel", "menu", "erase")
LIGHTS: tuple[Light, ...] = ("off", "ready", "busy", "attention")


class Key(NamedTuple):
    """The event of a named key being pressed."""

    name: str  # one of KEYS


class Character(NamedTuple):
    """The event of a character being typed."""

    text: str  # one character; a keypad's digits come this way


class Touch(NamedTuple):
    """The event of the screen being touched, at a position in pixels."""

    x: int
    y: int


Event = Key | Character | Touch


class Shown(NamedTuple):
    """A console's output, as read back: its screen, its light and its count of beeps."""

    frame: bytes
    light: Light
    beeps: int


class Console(Driver):
    """An open console driver.

    `width` and `height` are 0 when there is no screen; keys and the light may work still.
    """

    def __init__(self, driver: str, options: Options) -> None:
        super().__init__("console", driver, ("present", "descriptor", "next_event"))
        screen = ffi.new("platen_screen *")
        self._open(options, after=screen)
        self.width: int = screen.width
        self.height: int = screen.height
        self._presenting = trio.Lock()

    async def present(self, frame: bytes) -> bool:
        """Shows RGB pixels, as Pillow's `tobytes` gives them. False if the screen has gone."""
        if len(frame) != self.width * self.height * 3:
            raise ValueError(f"a frame must be {self.width}x{self.height} pixels of RGB")
        async with self._presenting:
            result = await trio.to_thread.run_sync(self._ops.present, self._handle, frame)
        return bool(result == lib.PLATEN_OK)

    async def next_event(self) -> Event:
        """Waits for a key, a character or a touch. Only one task may wait at a time."""
        event = ffi.new("platen_console_event *")
        while True:
            await trio.lowlevel.checkpoint()
            if not self._ops.next_event(self._handle, event):
                await trio.lowlevel.wait_readable(self._ops.descriptor(self._handle))
            elif event.kind == lib.PLATEN_EVENT_TOUCH:
                return Touch(event.x, event.y)
            elif event.kind == lib.PLATEN_EVENT_KEY and event.code < len(KEYS):
                return Key(KEYS[event.code])
            elif event.kind == lib.PLATEN_EVENT_CHARACTER and event.code <= 0x10FFFF:
                return Character(chr(event.code))

    def set_light(self, light: Light) -> None:
        if self._ops.set_light:
            self._ops.set_light(self._handle, LIGHTS.index(light))

    def beep(self, hertz: int = 2000, milliseconds: int = 100) -> None:
        if self._ops.beep:
            self._ops.beep(self._handle, hertz, milliseconds)

    def inject(self, event: Event) -> None:
        """Queues an event for `next_event`. Raises DriverError if the driver does not allow it."""
        match event:
            case Key(name):
                self._control(f"key {name}")
            case Character(text):
                self._control(f"character {ord(text)}")
            case Touch(x, y):
                self._control(f"touch {x} {y}")

    def read_back(self) -> Shown:
        if not self._ops.read_back:
            raise self._error("it cannot say what it shows")
        frame = ffi.new("uint8_t[]", self.width * self.height * 3)
        signals = ffi.new("platen_signals *")
        self._ops.read_back(self._handle, frame, signals)
        return Shown(bytes(ffi.buffer(frame)), LIGHTS[signals.light], signals.beeps)
