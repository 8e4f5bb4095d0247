"""Job operations, panel actions, faults and restarts in any order, on a whole printer."""

import hashlib
import logging
import shutil
import tempfile
import threading
from concurrent.futures import Future
from contextlib import AsyncExitStack
from pathlib import Path

import trio
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from firmware.ipp.codes import JobState, Op, Status
from firmware.printer.base.user import SYSTEM
from tests.support.documents import numbered_pdf
from tests.support.rig import open_rig

PIN = {"job_password": hashlib.sha256(b"4711").digest(), "job_password_encryption": "sha2-256"}
STORE = {"job-storage-access": "public", "job-storage-disposition": "print-and-store"}
TICKETS = st.fixed_dictionaries(
    {"copies": st.just(2)},
    optional={
        "sides": st.just("two-sided-long-edge"),
        "proof_copies": st.just(1),
        "job_hold_until": st.just("indefinite"),
        "job_priority": st.integers(1, 100),
        "job_retain_until": st.just("none"),
    },
)
EXTRAS = st.sampled_from([{}, PIN, {"job_release_action": "button-press"}, {"job_storage": STORE}])
ON_A_JOB = [
    Op.CANCEL_JOB,
    Op.HOLD_JOB,
    Op.RELEASE_JOB,
    Op.RESUME_JOB,
    Op.PROMOTE_JOB,
    Op.RESUBMIT_JOB,
]
ON_THE_PRINTER = [
    *(Op.PAUSE_PRINTER, Op.PAUSE_PRINTER_AFTER_CURRENT_JOB, Op.RESUME_PRINTER, Op.RESTART_PRINTER),
    *(Op.HOLD_NEW_JOBS, Op.RELEASE_HELD_NEW_JOBS, Op.SUSPEND_CURRENT_JOB, Op.CANCEL_CURRENT_JOB),
]


class Errors(logging.Handler):
    def __init__(self):
        super().__init__(logging.ERROR)
        self.seen = []

    def emit(self, record):
        self.seen.append(self.format(record))


class Office(RuleBasedStateMachine):
    """Hypothesis is not async, so the printer runs in a thread, in one task that takes errands."""

    def __init__(self):
        super().__init__()
        self.folder, self.errors = Path(tempfile.mkdtemp()), Errors()
        logging.getLogger().addHandler(self.errors)
        self.endings, self.ids = {}, []
        ready = Future()
        self._thread = threading.Thread(target=trio.run, args=(self._serve, ready), daemon=True)
        self._thread.start()
        self._token, self._errands = ready.result()
        self.restart()

    async def _serve(self, ready):
        errands, waiting = trio.open_memory_channel(1)
        ready.set_result((trio.lowlevel.current_trio_token(), errands))
        async with AsyncExitStack() as self._open:
            async for work, result in waiting:
                try:
                    result.set_result(await work())
                except Exception as error:
                    result.set_exception(error)

    def do(self, work):
        result = Future()
        trio.from_thread.run(self._errands.send, (work, result), trio_token=self._token)
        return result.result(120)

    def ask(self, op, *data, **more):
        answer = self.do(lambda: self.rig.admin(op, *data, **more))
        assert answer.status in (Status.OK, Status.NOT_POSSIBLE, Status.NOT_AUTHORIZED), answer
        if answer.status == Status.OK and op in (Op.PRINT_JOB, Op.RESUBMIT_JOB):
            assert answer["job-id"] > max(self.ids, default=0)
            self.ids.append(answer["job-id"])

    @rule()
    def restart(self):
        async def reopen():
            await self._open.aclose()
            self.rig = await self._open.enter_async_context(open_rig(self.folder, ppm=3000))

        self.do(reopen)

    @rule(ticket=TICKETS, extras=EXTRAS)
    def print(self, ticket, extras):
        self.ask(Op.PRINT_JOB, numbered_pdf(3), job=ticket, **extras)

    @precondition(lambda self: self.ids)
    @rule(op=st.sampled_from(ON_A_JOB), back=st.integers(1, 3))
    def act_on_a_job(self, op, back):
        self.ask(op, job_id=self.ids[-back % len(self.ids)])

    @rule(op=st.sampled_from(ON_THE_PRINTER))
    def control_the_printer(self, op):
        self.ask(op)

    @rule(name=st.sampled_from(["jam", "empty", "toner-low", "clear", "clear"]))
    def fault(self, name):
        self.do(lambda: self.rig.fault(name))

    @rule(
        keys=st.lists(
            st.sampled_from(["ok", "ok", "up", "down", "back", "cancel", "1"]), max_size=6
        )
    )
    def press(self, keys):
        self.do(lambda: self.rig.device.panel.press(*keys))

    @invariant()
    def the_model_is_sound(self):
        async def check():
            printer = self.rig.printer
            async with printer.lock:
                jobs = [*printer.queue.active(), *printer.queue.ended()]
                assert set(self.ids) <= {job.id for job in jobs}
                assert sum(job.is_running for job in jobs) <= 1
                assert sum(job.printed.sheets for job in jobs) == printer.accounting.lifetime.sheets
                assert all(
                    Path(printer.files.path(each)).exists() for each in printer.queue.files()
                )
            for job in jobs:
                assert job.state is not JobState.ABORTED, job.message
                assert self.endings.get(job.id, job.state) is job.state
                assert not (job.holds and job.position)
                if job.has_ended:
                    self.endings[job.id] = job.state
                if job.protection and job.protection.password:  # nobody gives the password
                    assert job.awaits_release or job.state is JobState.CANCELED
                    assert self.rig.sides(job.id) == []

        self.do(check)
        assert self.errors.seen == []

    async def _print_the_rest(self):
        rig, printer = self.rig, self.rig.printer
        await rig.fault("clear")
        await printer.status.restart(SYSTEM)
        with trio.fail_after(60):
            while waiting := [job for job in printer.queue.active() if not job.awaits_release]:
                revision = printer.revision
                for job in waiting:
                    if job.holds or job.is_suspended:
                        await rig.admin(
                            Op.RELEASE_JOB if job.holds else Op.RESUME_JOB, job_id=job.id
                        )
                await printer.wait_for_change(revision)
        for job in printer.queue.ended():
            copy = [1, 2, 3, None] if "sides" in job.ticket else [1, 2, 3]
            pages, whole = rig.pages(job.id), copy * job.ticket["copies"]
            assert pages == (whole if job.state is JobState.COMPLETED else whole[: len(pages)])
            assert job.printed.impressions == sum(page is not None for page in pages)

    def teardown(self):
        try:
            self.do(self._print_the_rest)
        finally:
            trio.from_thread.run_sync(self._errands.close, trio_token=self._token)
            self._thread.join()
            logging.getLogger().removeHandler(self.errors)
            shutil.rmtree(self.folder)


TestOffice = Office.TestCase
TestOffice.settings = settings(max_examples=8, stateful_step_count=40)
