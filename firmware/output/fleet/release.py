"""Releases a job that the hub holds to one of its devices, or says why it stays held."""

from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum

from firmware.ipp.codes import Status
from firmware.output.fleet import assignment, fit
from firmware.output.fleet.devices import OutputDevice
from firmware.output.fleet.fit import Misfit
from firmware.output.fleet.output import fleet_output
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import User
from firmware.printer.jobs.job import Job
from firmware.printer.jobs.release import Password
from firmware.printer.printer import Printer
from firmware.printer.processing.job_counter import STAYS_HELD


class ReleaseAs(StrEnum):
    """What to do with a job that the device cannot print as asked: `platen-release-as`."""

    SUBMITTED = "submitted"  # keep it held only if its client insisted on what is lacking
    ASKED = "asked"  # keep it held, since a person is there to choose
    POSSIBLE = "possible"  # print it as the device can


class MisfitError(Refusal):
    """The device cannot print a job as asked. `offer` says how it could."""

    def __init__(self, device: OutputDevice, misfits: Sequence[Misfit]) -> None:
        cannot = _listed([each.cannot for each in misfits], "or")
        blamed = {each.name: each.value for each in misfits}
        super().__init__(Status.VALUES_NOT_SUPPORTED, f"{device.name} cannot {cannot}.", blamed)
        self.offer = f"Print it {instead(misfits)}"


def misfits(
    hub: Printer, job: Job, device: OutputDevice, manner: ReleaseAs = ReleaseAs.ASKED
) -> list[Misfit]:
    """What keeps a job held, if it is released to this device in this manner."""
    found = fit.misfits(job, device.profile, hub.policy.capabilities(hub.policy.owner(job)))
    return [
        each
        for each in found
        if manner is not ReleaseAs.POSSIBLE
        and (fit.insisted_on(job, each) or (manner is ReleaseAs.ASKED and not each.is_slight))
    ]


def instead(lacking: Sequence[Misfit]) -> str:
    """How the job would print all the same, such as "in grey and on one side"."""
    return _listed([each.instead for each in lacking], "and")


async def release_to(
    hub: Printer,
    job_id: int,
    device: OutputDevice,
    by: User,
    password: Password | None = None,
    manner: ReleaseAs = ReleaseAs.SUBMITTED,
) -> None:
    """Releases a job and assigns it to a device (PWG 5100.18 section 8.6).

    It raises Refusal, and the job stays held, if the job would not print there at once.
    """
    output = fleet_output(hub)

    def assigned(job: Job) -> Job:
        if obstacle := output.obstacle(device):
            raise Refusal(Status.NOT_POSSIBLE, f"{obstacle} {STAYS_HELD}")
        if not output.fetchable.may_take(job, device.profile):
            raise Refusal(
                Status.NOT_POSSIBLE, f"{device.name} cannot hold the job for its release."
            )
        if not output.fetchable.can_read(job, device.profile):
            raise Refusal(Status.NOT_POSSIBLE, f"{device.name} cannot read the job's format.")
        if lacking := misfits(hub, job, device, manner):
            raise MisfitError(device, lacking)
        if manner is ReleaseAs.POSSIBLE:
            job = assignment.updated(job, fidelity=False, mandatory=[])
        job = assignment.updated(job, device=device.uuid, refused=[])
        return replace(job, device_name=device.name, reasons=())

    async def within_quota(job: Job) -> None:
        await hub.counter.require_within_quota(fit.as_printed(job, device.profile))

    await hub.jobs.release(job_id, by, password, assigned, within_quota)


def _listed(phrases: Sequence[str], conjunction: str) -> str:
    *first, last = dict.fromkeys(phrases)
    return f"{', '.join(first)} {conjunction} {last}" if first else last
