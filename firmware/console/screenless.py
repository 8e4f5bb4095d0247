"""A printer with a reader or keys, and no screen. The beeper says whether it worked."""

from firmware.console import releasing
from firmware.console.desk import Desk
from firmware.ipp.codes import Status
from firmware.printer import rights
from firmware.printer.errors import Refusal
from firmware.printer.release import LENGTHS, Password
from hal.console import Character, Event, Key


class Screenless:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self.typed = ""

    async def tap(self, card: str) -> None:
        desk = self._desk
        user = desk.accounts.find_card(card)
        desk.begin_visit(user, card)
        desk.signals.beep("accepted" if user else "refused")
        await releasing.release_all(desk)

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
        self._desk.signals.beep("accepted")

    def _proofs(self) -> list[int]:
        by, jobs = self._desk.user, self._desk.printer.queue.active()
        return [job.id for job in jobs if job.awaits_approval and rights.may_see(by, job)]

    async def _go_on(self) -> None:
        printer, by = self._desk.printer, self._desk.user
        waiting = [job for job in releasing.held(printer) if job.awaits_release]
        buttons = [job.id for job in waiting if releasing.action_of(job) == "button-press"]
        if proofs := self._proofs():
            await printer.jobs.resume(proofs[0], by)
        elif buttons:
            await printer.jobs.release(buttons[0], by)
        else:
            raise Refusal(Status.NOT_POSSIBLE, "No job waits for the button.")

    async def _try_password(self, typed: str) -> None:
        """Tries the latest job first. Each job that it does not fit counts a wrong guess."""
        printer = self._desk.printer
        jobs = filter(releasing.needs_password, releasing.held(printer))
        for job_id in sorted((job.id for job in jobs), reverse=True):
            try:
                return await printer.jobs.release(job_id, self._desk.user, Password.typed(typed))
            except Refusal:
                continue
        raise Refusal(Status.NOT_AUTHORIZED, "No job has that password.")

    async def _cancel(self) -> None:
        printer, proofs = self._desk.printer, self._proofs()
        rejects = proofs and not printer.dispatch.current
        job_id = proofs[0] if rejects else printer.jobs.current().id
        await printer.jobs.cancel([job_id], self._desk.user)
