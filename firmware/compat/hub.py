"""The hub as a subclass of Printer, which it was before the fleet became an Output."""

from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import AbstractContextManager, AsyncExitStack, asynccontextmanager
from pathlib import Path
from typing import Any

import trio

from firmware.compat.printer import Arguments, Dispatch
from firmware.compat.service import HostSystem
from firmware.http.messages import Handler
from firmware.output.fleet import assignment
from firmware.output.fleet.device_jobs import DeviceJobs
from firmware.output.fleet.devices import Fleet, OutputDevice, Summary, summarize
from firmware.output.fleet.job_notifier import JobNotifier
from firmware.output.fleet.output import FleetOutput, Identifying, fleet_output
from firmware.output.fleet.profile import Profile, composite
from firmware.output.fleet.resources import Resources
from firmware.printer.base.clock import Clock
from firmware.printer.base.store import Files, Store
from firmware.printer.base.user import Directory
from firmware.printer.jobs.job import Document, Job
from firmware.printer.printer import Printer
from firmware.printer.processing.inspection import Inspector
from firmware.printer.state.status import DevicesReport, PrinterStatus
from firmware.render.inspector import DocumentInspector
from firmware.render.pool import open_renderer
from firmware.service import hub as service
from firmware.service.system import System


class HubDispatch(Dispatch):
    """A Dispatch that also says which jobs can be fetched."""

    def __init__(self, hub: Printer) -> None:
        super().__init__(hub)
        self._jobs = fleet_output(hub).fetchable

    def is_fetchable(self, job: Job) -> bool:
        return self._jobs.is_fetchable(job)

    def fetchable(self) -> Iterator[Job]:
        return self._jobs.fetchable()

    def is_for(self, job: Job, device: OutputDevice) -> bool:
        return self._jobs.is_for(job, device)

    def may_take(self, job: Job, profile: Profile) -> bool:
        return self._jobs.may_take(job, profile)

    def is_document_fetchable(self, job: Job, document: Document) -> bool:
        return self._jobs.is_document_fetchable(job, document)


class HubStatus(PrinterStatus):
    """A status that also passes Identify-Printer on."""

    def __init__(self, hub: Printer) -> None:
        super().__init__(hub.context, hub.queue)
        self.devices = hub.status.devices
        self.output = fleet_output(hub)

    @property
    def identifying(self) -> Identifying | None:
        return self.output.identifying

    def composite(self, devices: Summary) -> Summary:
        asked = self.output.report_on([]).reasons
        return Summary(*self.combined_with(DevicesReport(devices[0], [*devices[1], *asked]))[:2])

    def ask_to_identify(self, device: OutputDevice, actions: list[str], message: str) -> None:
        self.output.ask_to_identify(device, actions, message)

    def acknowledge_identify(self, device: OutputDevice) -> Identifying:
        return self.output.acknowledge_identify(device)


class Hub(Printer):
    """A Printer whose output is a fleet, with that output's parts as its own attributes."""

    def __init__(
        self, store: Store, files: Files, clock: Clock, directory: Directory, name: str = ""
    ) -> None:
        super().__init__(composite([]), store, files, clock, directory, name, FleetOutput)
        _make_hub(self)

    async def run(
        self,
        task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED,
        *,
        inspector: Inspector | None = None,
    ) -> None:
        """Outside a System, it starts workers of its own, or no job could pass the quota check."""
        async with AsyncExitStack() as stack:
            if inspector is None:
                renderer = await stack.enter_async_context(open_renderer())
                inspector = DocumentInspector(renderer, self.files)
            await super().run(task_status, inspector=inspector)

    @property
    def dispatch(self) -> HubDispatch:
        return HubDispatch(self)

    @property
    def fleet(self) -> Fleet:
        return fleet_output(self).fleet

    @property
    def exchange(self) -> DeviceJobs:
        return fleet_output(self).device_jobs

    @property
    def offers(self) -> JobNotifier:
        return fleet_output(self).notifier

    @property
    def resources(self) -> Resources:
        return fleet_output(self).resources


def _make_hub(printer: Any) -> None:
    printer.__class__, printer.status.__class__ = Hub, HubStatus
    printer.status.output = printer.output


@asynccontextmanager
async def open_hub(
    state: Path,
    listen: str | None,
    port: int,
    pages: service.Pages,
    name: str = "",
    mode: str | None = None,
) -> AsyncIterator[System]:
    def pages_of_host(system: System) -> AbstractContextManager[Handler]:
        system.__class__ = HostSystem
        _make_hub(system.printer)
        return pages(system)

    async with service.open_hub(state, listen, port, pages_of_host, name, mode) as system:
        yield system


def jobs_without(device_jobs: Any) -> Callable[[OutputDevice], Iterator[Job]]:
    def without(device: OutputDevice) -> Iterator[Job]:
        jobs = assignment.jobs_of(device_jobs._queue.active(), device.uuid)
        return (assignment.orphaned(job, device.name) for job in jobs)

    return without


def fleet_summary(fleet: Fleet) -> Summary:
    return summarize(fleet.devices())


def fleet(hub: Any, store: Store, now: float) -> Arguments | None:
    return (hub.context, hub.queue, hub.subscriptions) if isinstance(hub, Printer) else None


def device_jobs(hub: Printer) -> Arguments:
    output = fleet_output(hub)
    return hub.context, hub.queue, hub.accounting, output.fleet, output.fetchable


def job_notifier(hub: Printer) -> Arguments:
    output = fleet_output(hub)
    return hub.context, hub.queue, hub.subscriptions, output.fleet, output.fetchable


def resources(hub: Printer) -> Arguments:
    return hub.context, fleet_output(hub).fleet
