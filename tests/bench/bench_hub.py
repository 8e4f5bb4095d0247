"""The hub: from accepting a job to a printer starting it, alone and among 500 simulated devices"""

import statistics
import time
from contextlib import ExitStack

import trio

from firmware.cloud.listener import EVENTS
from firmware.http.client import Client
from firmware.http.credentials import PasswordCredentials
from firmware.ipp.codes import JobState, Op
from firmware.ipp.infra import is_of_the_service
from firmware.ipp.message import GroupTag
from tests.bench.measure import cpu_seconds, megabytes, report
from tests.hub.support import A3, Simulated, running_hub
from tests.support.documents import numbered_pdf
from tests.support.rig import PASSWORD, Caller
from tests.support.service import platen, running

DEVICES = 500
JOBS = 20
IDLE_SECONDS = 30  # in which each long poll ends once


def spread(seconds):
    return f"{statistics.median(seconds) * 1000:6.0f} ms, at worst {max(seconds) * 1000:.0f} ms"


class Watcher:
    """Follows one end's jobs by long poll."""

    def __init__(self, caller):
        self.caller, self.sequence = caller, 1

    async def subscribe(self):
        template = {"notify_pull_method": "ippget", "notify_events": ["job-state-changed"]}
        made = await self.caller.ok(Op.CREATE_PRINTER_SUBSCRIPTIONS, subs=[template])
        self.asked = {"notify_subscription_ids": [made["notify-subscription-id"]]}
        return self

    async def until(self, state):
        while True:
            more = {"notify_sequence_numbers": [self.sequence], "notify_wait": True}
            told = await self.caller.ok(Op.GET_NOTIFICATIONS, **self.asked, **more)
            for event in told.each(GroupTag.EVENT_NOTIFICATION):
                self.sequence = event["notify-sequence-number"] + 1
                if event["job-state"] == state:
                    return


async def time_jobs(sender, printer, ticket=None):
    """From the answer to Print-Job: until the printer has started, and until the sender knows."""
    started, finished = [], []
    at_printer, at_sender = await Watcher(printer).subscribe(), await Watcher(sender).subscribe()
    for _ in range(JOBS + 1):
        await sender.print(1, ticket)
        accepted = time.perf_counter()
        await at_printer.until(JobState.PROCESSING)
        started.append(time.perf_counter() - accepted)
        await at_sender.until(JobState.COMPLETED)
        finished.append(time.perf_counter() - accepted)
        await trio.sleep(0.3)
    return started[1:], finished[1:]


async def simulate(device, attributes, taken, task_status):
    """Uploads a real Platen's attributes, long-polls, and takes what it is offered."""
    await device(Op.UPDATE_OUTPUT_DEVICE_ATTRIBUTES, printer=attributes)
    await device.subscribe(*EVENTS)
    task_status.started()
    sequence = 1
    while True:
        events = await device.events(notify_sequence_numbers=[sequence], notify_wait=True)
        sequence += len(events)
        for job_id in (await device.fetchable() if events else ())[:1]:
            await device(Op.FETCH_JOB, job_id=job_id)
            if (await device(Op.ACKNOWLEDGE_JOB, job_id=job_id)).status == 0:
                await device.document(job_id)
                await taken.send(time.perf_counter())
                await device.report(job_id, JobState.COMPLETED)


async def measure(hub, service, trust):
    with ExitStack() as stack:

        def client(name):
            credentials = PasswordCredentials(name, PASSWORD, preemptive=True)
            return stack.enter_context(Client(credentials=credentials, trust=trust, timeout=120))

        uri = f"ipps://127.0.0.1:{hub.port}/ipp/print"
        jane = Caller(uri, "jane", client("jane"))
        printer = Caller(service.uri, "bench", stack.enter_context(Client()))
        direct = (await time_jobs(printer, printer))[1]
        started, finished = await time_jobs(jane, printer)
        report(
            "hub accepts a job, to the printer starting it",
            spread(started),
            "500 ms",
            max(started) < 0.5,
        )
        report("to the hub knowing that the page is out", spread(finished))
        report("the same page sent straight to the printer", spread(direct))

        described = await printer.printer("all", "media-col-database")
        described = {name: described[name] for name in described if not is_of_the_service(name)}
        # Without A3, so that an A3 job goes to the real printer.
        described["media-supported"] = [
            name for name in described["media-supported"] if name != A3 and "custom" not in name
        ]
        before, start = megabytes(hub.pid), time.perf_counter()
        taken, takings = trio.open_memory_channel(JOBS)
        async with trio.open_nursery() as nursery:
            for number in range(DEVICES):
                http = client("proxy")
                device = Simulated(Caller(uri, "proxy", http), http)
                await nursery.start(
                    simulate, device, {**described, "printer-name": f"P{number}"}, taken
                )
            report(
                f"{DEVICES} devices join, one after another",
                f"{time.perf_counter() - start:6.1f} s",
            )
            cpu = cpu_seconds(hub.pid)
            await trio.sleep(IDLE_SECONDS)
            share = (cpu_seconds(hub.pid) - cpu) / IDLE_SECONDS
            after = megabytes(hub.pid)
            each = (after - before) * 1024 / DEVICES
            report(
                "the hub's memory (PSS)", f"{after:6.1f} MB, from {before:.1f}: {each:.0f} kB each"
            )
            report("its CPU while they all wait", f"{share * 100:6.1f} % of a core")
            fetched = []
            for _ in range(JOBS):
                await jane.print(numbered_pdf())
                accepted = time.perf_counter()
                fetched.append(await takings.receive() - accepted)
                await trio.sleep(0.1)
            report("a job, to one of them having its document", spread(fetched))
            started, _ = await time_jobs(jane, printer, {"media": A3})
            report(
                "to the real printer among them starting it",
                spread(started),
                "500 ms",
                max(started) < 0.5,
            )
            nursery.cancel_scope.cancel()


def run(samples):
    folder = samples.new_folder()
    for name, role in (("proxy", "proxy"), ("jane", "user")):
        words = ("user", "add", name, "--role", role, "--password-stdin")
        platen(*words, "--state", folder / "hub", input=PASSWORD)
    with running_hub(folder) as hub, running(folder) as service:
        (folder / "hub.pem").write_text(
            platen("certificate", "show", "--state", folder / "hub").stdout
        )
        words = ("--user", "proxy", "--password-stdin", "--trust", folder / "hub.pem")
        service.command("cloud", "add", f"127.0.0.1:{hub.port}", *words, input=PASSWORD)
        trio.run(measure, hub, service, (folder / "hub.pem").read_bytes())
