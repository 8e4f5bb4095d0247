"""The panel of a printer with a reader or keys, and no screen. Beeps say what worked."""

from collections import Counter
from contextlib import suppress

from firmware.console import releasing
from firmware.console.screens.jobs import proofs
from firmware.console.state import PanelState
from firmware.ipp.codes import Status
from firmware.printer.base.errors import Refusal
from firmware.printer.jobs.release import LENGTHS, Password
from hal.console import Character, Event, Key

# How often a job lets pass a PIN that fits an earlier job. Were there no end to it, someone could
# leave a job of their own for each PIN that they mean to guess.
FREE_MISSES = 20


class Screenless:
    """Releases, approves and cancels jobs by badge, PIN or key alone."""

    def __init__(self, state: PanelState) -> None:
        self._state = state
        self.typed = ""
        self._misses: Counter[int] = Counter()  # by job id

    async def tap(self, card: str) -> None:
        state = self._state
        user = state.accounts.find_card(card)
        state.begin_session(user, card)
        if user or not state.has_services:  # otherwise the look-up will beep
            state.signals.beep("accepted" if user else "refused")
        await releasing.release_all(state)

    async def react(self, event: Event) -> None:
        typed, self.typed = self.typed, ""
        match event:
            case Character(text):
                self.typed = (typed + text)[: LENGTHS.upper]
                return
            case Key("erase"):
                self.typed = typed[:-1]
                return
            case Key("ok"):
                await (self._try_password(typed) if typed else self._go_on())
            case Key("cancel") if not typed:
                await self._cancel()
            case _:
                return
        self._state.signals.beep("accepted")

    async def _go_on(self) -> None:
        printer, by = self._state.printer, self._state.user
        waiting = [job for job in releasing.held(printer) if job.awaits_release]
        buttons = [job.id for job in waiting if job.release_action == "button-press"]
        if unchecked := proofs(self._state):
            await printer.jobs.resume(unchecked[0].id, by)
        elif buttons:
            await printer.jobs.release(buttons[0], by)
        else:
            raise Refusal(Status.NOT_POSSIBLE, "No job waits for the button.")

    async def _try_password(self, typed: str) -> None:
        """Releases the latest job with this password.

        If there is none, each job counts a wrong guess.
        """
        printer, password = self._state.printer, Password.typed(typed)
        jobs = filter(releasing.needs_password, releasing.held(printer))
        locks = {job.id: job.protection for job in jobs if job.protection}
        self._misses = Counter({job_id: self._misses[job_id] for job_id in locks})
        throttle, by = printer.password_throttle, self._state.user
        ready = [job_id for job_id in locks if not throttle.seconds_left(locks[job_id], by)]
        fitting = {job_id for job_id in ready if locks[job_id].matches(password)}
        for job_id in sorted(ready, reverse=True):
            if fitting and job_id not in fitting:
                self._misses[job_id] += 1
                if self._misses[job_id] <= FREE_MISSES:
                    continue
            with suppress(Refusal):
                # Even if the printer is stopped: a refusing beep would say that the PIN is wrong.
                return await printer.jobs.release(job_id, by, password)
        raise Refusal(Status.NOT_AUTHORIZED, "No job has that password.")

    async def _cancel(self) -> None:
        printer, unchecked = self._state.printer, proofs(self._state)
        rejects = unchecked and not printer.status.job_at_hand
        job_id = unchecked[0].id if rejects else printer.jobs.current().id
        await printer.jobs.cancel([job_id], self._state.user)
