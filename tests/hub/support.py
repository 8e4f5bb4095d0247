"""A hub inside the test's own trio run, and devices that speak to it by hand."""

import re
import subprocess
import uuid
from contextlib import asynccontextmanager, contextmanager

import trio

from firmware.cli.hub import pages
from firmware.http.client import Client
from firmware.http.credentials import PasswordCredentials
from firmware.ipp import registry
from firmware.ipp.client import IppClient
from firmware.ipp.codes import Op, Status
from firmware.ipp.message import GroupTag, Resolution
from firmware.service.hub import open_hub
from tests.support.rig import PASSWORD, PATIENCE, Answer, Rig, wire
from tests.support.service import PLATEN

A4, A3, LETTER = "iso_a4_210x297mm", "iso_a3_297x420mm", "na_letter_8.5x11in"
DPI = [Resolution(100, 100)]
INKJET = {
    "printer-name": "Inkjet",
    "printer-state": 3,
    "printer-state-reasons": ["none"],
    "document-format-supported": ["image/pwg-raster"],
    "media-supported": [A4, LETTER],
    "media-ready": [A4],
    "printer-resolution-supported": DPI,
    "pwg-raster-document-resolution-supported": DPI,
    "pwg-raster-document-type-supported": ["sgray_8"],
}
LASER = {
    **INKJET,
    "printer-name": "Laser",
    "document-format-supported": ["application/pdf", "image/pwg-raster"],
    "media-supported": [A4, A3],
    "pwg-raster-document-type-supported": ["sgray_8", "srgb_8"],
    "sides-supported": ["one-sided", "two-sided-long-edge", "two-sided-short-edge"],
    "number-up-supported": [1, 2, 4],
    "page-ranges-supported": True,
    "job-password-supported": 255,
}


class HubRig(Rig):
    def __init__(self, host):
        super().__init__(host)
        self.hub, self.port = host.printer, host.port
        self.fleet = host.printer.output.fleet
        self.trust = host.certificates.identity.certificate
        self.secure_uri = self.uri.replace("ipp:", "ipps:")

    async def account(self, name, role="user", **more):
        known = self.device.accounts.find(name)
        return self.signed_in(name) if known else await self.user(name, role, **more)

    def http(self, name=None):
        credentials = name and PasswordCredentials(name, PASSWORD, preemptive=True)
        return self.clients.enter_context(Client(credentials=credentials, trust=self.trust))

    def url(self, path):
        return f"https://127.0.0.1:{self.port}{path}"

    async def simulated(self, attributes=LASER, account="proxy"):
        device = Simulated(await self.account(account, "proxy"), self.http(account))
        await device.update(attributes)
        return device

    async def wait(self, probe):
        with trio.fail_after(PATIENCE):
            return await self.hub.wait_until(probe)


class Simulated:
    """A proxy that does only what the test tells it to."""

    def __init__(self, caller, http, device_uuid=None):
        self.caller, self.http, self.uuid = caller, http, device_uuid or uuid.uuid4().urn

    async def __call__(self, op, **more):
        return await self.caller(op, output_device_uuid=self.uuid, **more)

    async def ok(self, op, **more):
        return await self.caller.ok(op, output_device_uuid=self.uuid, **more)

    async def update(self, attributes):
        await self.ok(Op.UPDATE_OUTPUT_DEVICE_ATTRIBUTES, printer=attributes)

    async def fetchable(self):
        return [job["job-id"] for job in (await self.ok(Op.GET_JOBS, which_jobs="fetchable")).jobs]

    async def accept(self, job_id):
        """Returns the answer to Fetch-Job."""
        fetched = await self.ok(Op.FETCH_JOB, job_id=job_id)
        await self.ok(Op.ACKNOWLEDGE_JOB, job_id=job_id)
        return fetched

    async def report(self, job_id, state, reasons=None, **more):
        values = {"output_device_job_state": state, **more}
        if reasons:
            values["output_device_job_state_reasons"] = reasons
        await self.ok(Op.UPDATE_JOB_STATUS, job_id=job_id, job=values)

    async def document(self, job_id, number=1, **more):
        asked = {"job_id": job_id, "document_number": number, "output_device_uuid": self.uuid}
        client = IppClient(self.caller.uri, self.http)
        request = client.request(Op.FETCH_DOCUMENT, wire({**asked, **more}))
        async with client.stream(request) as (response, pieces):
            data = b"".join([piece async for piece in pieces])
        return Answer(Status(response.code), response), data

    async def subscribe(self, *events):
        template = {"notify_pull_method": "ippget", "notify_events": list(events)}
        answer = await self.ok(Op.CREATE_PRINTER_SUBSCRIPTIONS, subs=[template])
        self.subscription = answer["notify-subscription-id"]

    async def events(self, **more):
        answer = await self.ok(
            Op.GET_NOTIFICATIONS, notify_subscription_ids=[self.subscription], **more
        )
        return answer.each(GroupTag.EVENT_NOTIFICATION)


def numbered(name, value):
    """An attribute of a sparse update."""
    return registry.attribute(name.partition(".")[0], value)._replace(name=name)


@asynccontextmanager
async def open_hub_rig(folder, mode=None, port=0):
    """Opening the same folder again is a restart."""
    async with open_hub(folder / "hub", None, port, pages, mode=mode) as host:
        rig = HubRig(host)
        with rig.clients:
            yield rig


@contextmanager
def running_hub(folder, *arguments):
    """`platen hub` as a process, which is given a `port`."""
    command = [PLATEN, "hub", "--state", folder / "hub", "--port", "0", *arguments]
    with (
        (folder / "hub.log").open("ab") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        try:
            ports = (re.search(r":(\d+)/ipp/print", line) for line in process.stdout)
            process.port = int(next(filter(None, ports))[1])
            yield process
        finally:
            process.terminate()
