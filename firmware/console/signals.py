"""The light and the beeper, and what Identify-Printer asks of them."""

from typing import Literal

import trio

from firmware.printer.printer import Printer
from firmware.printer.state.conditions import CONDITIONS
from firmware.printer.state.status import Identification
from hal.console import Console, Light

IDENTIFY_SECONDS = 15
BLINK_SECONDS = 0.5
IDENTIFY_BEEPS = 3
Sound = Literal["accepted", "refused", "attention"]
_SOUNDS = {"accepted": (2400, 60), "refused": (440, 300), "attention": (1600, 200)}  # Hz, ms


class Signals:
    """Drives the light and the beeper from the printer's state."""

    def __init__(self, printer: Printer, console: Console | None) -> None:
        self._printer = printer
        self._console = console
        self.light: Light = "off"
        self.identifying: Identification | None = None
        self.lit = False
        self._answered = printer.status.identification
        self._identified_at = 0.0
        self._beeps = 0
        self._calls: set[str | int] = set()

    def beep(self, sound: Sound) -> None:
        if self._console:
            self._console.beep(*_SOUNDS[sound])

    def update(self) -> None:
        """Sets the light, and beeps if a person is needed.

        Call it at each change, and every BLINK_SECONDS while `identifying`.
        """
        status = self._printer.status
        # Each fault and each proof calls for a person, once.
        calls: set[str | int] = {c for c in status.conditions if CONDITIONS[c].severity == "error"}
        calls.update(job.id for job in self._printer.queue.active() if job.awaits_approval)
        if calls - self._calls:
            self.beep("attention")
        self._calls = calls
        light: Light = "busy" if self._printer.queue.current else "ready"
        if calls or status.stopped:
            light = "attention"
        flashing = self._identify()
        self._shine(("attention" if self.lit else "off") if flashing else light)

    def switch_off(self) -> None:
        self._shine("off")

    def _identify(self) -> bool:
        """Advances the blinks and beeps of Identify-Printer.

        Returns whether the light is to flash.
        """
        if (asked := self._printer.status.identification) != self._answered:
            self._answered = self.identifying = asked
            self._identified_at, self._beeps = trio.current_time(), 0
        elapsed = trio.current_time() - self._identified_at
        if elapsed >= IDENTIFY_SECONDS:
            self.identifying = None
        actions = self.identifying.actions if self.identifying else []
        blinks = int(elapsed / BLINK_SECONDS)
        if "sound" in actions and self._beeps <= blinks and self._beeps < IDENTIFY_BEEPS:
            self._beeps += 1
            self.beep("attention")
        self.lit = "flash" in actions and blinks % 2 == 0
        return "flash" in actions

    def _shine(self, light: Light) -> None:
        if light != self.light and self._console:
            self._console.set_light(light)
        self.light = light
