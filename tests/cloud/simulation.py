"""A session between the model and a service in memory, so that tests can use trio's mock clock.

The service follows PWG 5100.18, and any request to it can be made to fail.
"""

import math
import uuid
from contextlib import asynccontextmanager
from dataclasses import asdict, dataclass, field

import trio

from firmware.cloud.service import KIND, Service
from firmware.cloud.session import Session
from firmware.http.client import Client, ClientError, Reply
from firmware.http.messages import Response
from firmware.ipp import codec
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.message import GroupTag, Message
from firmware.printer.base.store import Change
from firmware.printer.jobs.job import Tally
from tests.cloud.support import answer, values
from tests.support.model import open_model

HOST = "127.0.0.1"
DEVICE = "urn:uuid:00000000-0000-4000-8000-000000000001"
HOUR = 3600


class Body:
    """Stands in for a connection, from which a reply's body is read."""

    def __init__(self, data):
        self.data = data

    async def read(self):
        data, self.data = self.data, b""
        return data


def http_error(status, **headers):
    async def fail(message, perform):
        return Response(status, {name.replace("_", "-"): each for name, each in headers.items()})

    return fail


def ipp_error(status):
    async def fail(message, perform):
        return answer(message, status) if message else Response(500)

    return fail


async def lost_request(message, perform):
    raise ClientError("the connection closed without an answer")


async def lost_answer(message, perform):
    await perform()
    raise ClientError("the connection closed without an answer")


async def silence(message, perform):
    await trio.sleep(30)
    raise ClientError("no answer in 30 seconds")


FAILURES = {
    "HTTP 404": http_error(404),
    "HTTP 500": http_error(500),
    "HTTP 503 with Retry-After": http_error(503, retry_after="20"),
    "IPP busy": ipp_error(Status.BUSY),
    "IPP internal-error": ipp_error(Status.INTERNAL_ERROR),
    "IPP forbidden": ipp_error(Status.FORBIDDEN),
    "IPP not-found": ipp_error(Status.NOT_FOUND),
    "lost request": lost_request,
    "lost answer": lost_answer,
    "silence": silence,
}


@dataclass
class ServiceJob:
    name: str
    attributes: dict
    sheets: int = 1
    state: JobState = JobState.STOPPED
    reasons: list = field(default_factory=lambda: ["job-fetchable"])
    device: str = ""
    accepted: bool = False
    refusal: str = ""
    reports: list = field(default_factory=list)

    def described(self, job_id):
        assigned = {"output-device-uuid-assigned": self.device} if self.device else {}
        state = {"job-state": self.state, "job-state-reasons": self.reasons}
        return {"job-id": job_id, "job-name": self.name, **state, **assigned, **self.attributes}


class SimulatedService:
    """An Infrastructure Printer, and a System that gives it out.

    `fault(message)` may return one of FAILURES, which then handles the request.
    """

    def __init__(self):
        self.gives_uuids = True
        self.fault = lambda message: None
        self.seen, self.resources, self.reasons = [], {}, ["none"]
        self.subscriptions_made = 0
        self.path = "/ipp/print"
        self._raised = trio.Event()
        self.wipe()

    def wipe(self):
        self.jobs, self.subscriptions, self.uuid = {}, {}, uuid.uuid4().urn

    def submit(self, name, sheets=1, attributes=None, **state):
        own = {"job-uuid": uuid.uuid4().urn} if self.gives_uuids else {}
        job_id = len(self.jobs) + 1
        self.jobs[job_id] = ServiceJob(name, own | (attributes or {}), sheets, **state)
        self.changed(job_id)
        return self.jobs[job_id]

    def changed(self, job_id=None):
        event = {"printer-state-reasons": self.reasons}
        if job_id:
            job = self.jobs[job_id]
            event = {"job-id": job_id, "job-state": job.state, "job-state-reasons": job.reasons}
        for each in self.subscriptions.values():
            each["events"].append({"notify-sequence-number": len(each["events"]) + 1, **event})
        self._raised.set()
        self._raised = trio.Event()

    def fail(self, failure, operation=None, job_id=None, times=math.inf):
        """From now on fails the requests that match. Returns a list of the times when it did."""
        failed = []

        def fault(message):
            matches = operation in (None, message.code) and (
                job_id is None or values(message).get("job-id") == job_id
            )
            if matches and len(failed) < times:
                failed.append(trio.current_time())
                return failure
            return None

        self.fault = fault
        return failed

    def recover(self):
        self.fault = lambda message: None

    def sent(self, operation):
        return [message for message in self.seen if message.code == operation]

    async def exchange(self, method, url, body):
        await trio.sleep(0.01)
        message = codec.decode(body) if method == "POST" else None

        async def perform():
            if message:
                return await self.perform(message, values(message), url)
            if method == "PUT":
                self.resources[url] = body
            return Response(200 if url in self.resources else 404, {}, self.resources.get(url, b""))

        self.seen += [message] if message else []
        # A request for a resource has no operation, and is known by its method.
        failure = self.fault(message or Message(method, 0))
        return await (failure(message, perform) if failure else perform())

    async def perform(self, message, asked, url):
        if message.code == Op.REGISTER_OUTPUT_DEVICE:
            ways = [{"xri-uri": f"ipps://{HOST}{self.path}"}]
            return answer(message, 0, (GroupTag.PRINTER, {"printer-xri-supported": ways}))
        if not url.endswith(self.path):
            return answer(message, Status.NOT_FOUND)
        if "job-id" in asked:
            if asked["job-id"] not in self.jobs:
                return answer(message, Status.NOT_FOUND)
            return self.job_operation(message, asked, self.jobs[asked["job-id"]])
        match message.code:
            case Op.GET_PRINTER_ATTRIBUTES:
                said = {
                    "printer-state-reasons": self.reasons,
                    "printer-static-resource-directory-uri": f"https://{HOST}:631/ipp/resource",
                    "uri-authentication-supported": ["basic"],
                    **({"printer-uuid": self.uuid} if self.uuid else {}),
                }
                return answer(message, 0, (GroupTag.PRINTER, said))
            case Op.GET_JOBS:
                jobs = ((n, job) for n, job in self.jobs.items() if "job-fetchable" in job.reasons)
                return answer(message, 0, *((GroupTag.JOB, job.described(n)) for n, job in jobs))
            case Op.UPDATE_ACTIVE_JOBS:
                return self.update_active_jobs(message, asked.get("job-ids", []))
            case Op.ACKNOWLEDGE_IDENTIFY_PRINTER:
                self.reasons = ["none"]
                return answer(message)
            case Op.UPDATE_OUTPUT_DEVICE_ATTRIBUTES:
                return answer(message)
        return await self.subscription_operation(message, asked)

    def update_active_jobs(self, message, listed):
        mine = {job_id: job for job_id, job in self.jobs.items() if job.accepted}
        missing = {n: job.state for n, job in mine.items() if n not in listed and job.state < 7}
        unknown = [job_id for job_id in listed if job_id not in mine]
        groups = [(GroupTag.UNSUPPORTED, {"job-ids": unknown})] if unknown else []
        said = {"job_ids": list(missing), "output_device_job_states": list(missing.values())}
        return answer(message, 0, *groups, **(said if missing else {}))

    def job_operation(self, message, asked, job):
        job_id = asked["job-id"]
        if message.code in (Op.FETCH_JOB, Op.ACKNOWLEDGE_JOB):
            if job.state >= JobState.CANCELED:
                return answer(message, Status.NOT_FETCHABLE)
        elif not job.accepted and message.code not in (Op.GET_JOB_ATTRIBUTES, Op.GET_DOCUMENTS):
            return answer(message, Status.NOT_POSSIBLE)
        match message.code:
            case Op.FETCH_JOB | Op.GET_JOB_ATTRIBUTES:
                return answer(message, 0, (GroupTag.JOB, job.described(job_id)))
            case Op.ACKNOWLEDGE_JOB if "fetch-status-code" in asked:
                job.state, job.reasons = JobState.ABORTED, ["aborted-by-system"]
                job.refusal = asked["fetch-status-message"]
            case Op.ACKNOWLEDGE_JOB if not job.accepted:
                job.state, job.reasons = JobState.PROCESSING, ["none"]
                job.device, job.accepted = DEVICE, True
            case Op.FETCH_DOCUMENT:
                data = b"%PDF-1.7\n" + b"\n" * job.sheets
                return answer(message, data=data, document_format="application/pdf")
            case Op.UPDATE_JOB_STATUS if job.state < JobState.CANCELED:
                job.reports.append(report := values(message, GroupTag.JOB))
                job.state = max(JobState(report["output-device-job-state"]), JobState.PROCESSING)
                job.reasons = report.get("output-device-job-state-reasons", ["none"])
                job.refusal = report.get("output-device-job-state-message", "")
                self.changed(job_id)
        return answer(message)

    async def subscription_operation(self, message, asked):
        if message.code == Op.CREATE_PRINTER_SUBSCRIPTIONS:
            self.subscriptions_made += 1
            made = {"notify-subscription-id": self.subscriptions_made}
            template = values(message, GroupTag.SUBSCRIPTION)
            self.subscriptions[self.subscriptions_made] = {"events": [], "shown": template | made}
            return answer(message, 0, (GroupTag.SUBSCRIPTION, made))
        if message.code == Op.GET_SUBSCRIPTIONS:
            shown = (each["shown"] for each in self.subscriptions.values())
            return answer(message, 0, *((GroupTag.SUBSCRIPTION, each) for each in shown))
        which = asked.get("notify-subscription-id") or asked["notify-subscription-ids"][0]
        if which not in self.subscriptions:
            return answer(message, Status.NOT_FOUND)
        if message.code == Op.CANCEL_SUBSCRIPTION:
            del self.subscriptions[which]
        if message.code != Op.GET_NOTIFICATIONS:
            return answer(message)
        events, first = self.subscriptions[which]["events"], asked["notify-sequence-numbers"][0]
        if len(events) < first:
            with trio.move_on_after(240):
                await self._raised.wait()
        return answer(message, 0, *((GroupTag.EVENT_NOTIFICATION, e) for e in events[first - 1 :]))


class Simulation:
    """A printer's disk and tray, which outlast its restarts, and the service that it has joined."""

    def __init__(self, monkeypatch, disk, service):
        self.disk, self.service = disk, service
        self.tray = []  # a job's name for each sheet
        self.stored = Service("1", f"ipps://{HOST}/ipp/system", DEVICE)

        @asynccontextmanager
        async def stream(client, method, url, headers=(), body=b"", *, timeout=None):
            response = await service.exchange(method, url, body)
            named = {name.lower(): value for name, value in dict(response.headers).items()}
            yield Reply(response.status, named, Body(response.body))

        monkeypatch.setattr(Client, "stream", stream)

    @asynccontextmanager
    async def running(self):
        async def files(path):
            return path.encode()

        async with open_model(self.disk) as self.printer, trio.open_nursery() as nursery:
            self.session = Session(
                self.printer, self.printer.journal, files, self.save, self.stored
            )
            nursery.start_soon(self.session.run)
            nursery.start_soon(self.print_loop)
            await trio.sleep(1)
            yield self
            nursery.cancel_scope.cancel()

    async def settled(self):
        """Waits until every claim is closed, which giving a job up at three steps still allows."""
        with trio.fail_after(2 * HOUR):
            while self.session._ledger.open():  # noqa: ASYNC110
                await trio.sleep(60)

    async def save(self, service):
        await self.printer.journal.save(Change(KIND, service.id, asdict(service)))
        self.stored = service

    async def print_loop(self):
        """Prints a sheet every two seconds, for each empty line of the document."""
        printer = self.printer
        while True:
            async with printer.scheduler.next_job() as run:
                sheets = self.disk.documents[run.job.files[0].file].count(b"\n") - 1
                await run.inspected([("application/pdf", sheets)], Tally(sheets, sheets, sheets))
                while run.is_on and (position := run.job.position + 1) <= sheets:
                    await printer.wait_until(lambda: not printer.status.stopped)
                    await trio.sleep(2)
                    self.tray.append(run.job.name)
                    sheet = Tally(1, 1, 1)
                    await run.printed(position, sheet, {1: (sheet, position == sheets)}, {})
                await run.complete()
