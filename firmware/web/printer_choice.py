"""Choosing the printer for a job that is released on a hub's page."""

from typing import NamedTuple

from firmware.output.fleet import release
from firmware.output.fleet.output import fleet_output
from firmware.printer.base.user import User
from firmware.printer.jobs.job import Job
from firmware.printer.jobs.release import Password
from firmware.printer.printer import Printer


class PrinterOption(NamedTuple):
    """One printer in the list. Its text says how the job would come out there."""

    value: str  # the printer's UUID, and `possible` if the job would differ from its ticket
    text: str
    is_ready: bool


def options(hub: Printer, job: Job) -> list[PrinterOption]:
    """The hub's printers, those that can print the job as asked first."""
    devices = sorted(fleet_output(hub).fleet.devices(), key=lambda each: each.name.casefold())
    alike = {device.profile: device for device in devices}
    lacking = {profile: release.misfits(hub, job, device) for profile, device in alike.items()}
    found = []
    for device in sorted(devices, key=lambda d: (bool(d.obstacle), bool(lacking[d.profile]))):
        value, text = device.uuid, device.name
        if device.obstacle:
            text = f"{text} ({device.obstacle.partition('.')[0]})"
        elif misfits := lacking[device.profile]:
            value = f"{value} {release.ReleaseAs.POSSIBLE}"
            text = f"{text} (only {release.instead(misfits)})"
        found.append(PrinterOption(value, text, not device.obstacle))
    return found


async def release_to(
    hub: Printer, job_id: int, value: str, by: User, password: Password | None
) -> str:
    """Releases a job to the printer of a PrinterOption's value, and returns its name."""
    uuid, _, manner = value.partition(" ")
    device = fleet_output(hub).fleet.get(uuid)
    is_agreed = manner == release.ReleaseAs.POSSIBLE
    as_what = release.ReleaseAs.POSSIBLE if is_agreed else release.ReleaseAs.ASKED
    await release.release_to(hub, job_id, device, by, password, as_what)
    return device.name
