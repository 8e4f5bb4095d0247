"""Operations that a device sends as a Client, for the person at its panel.

Section numbers are those of PWG 5100.18.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from firmware.hub.operations.table import DEVICE, INHERITED, HubParts, device_of, hub_operation
from firmware.ipp import registry
from firmware.ipp.codes import JobState, Op, Status
from firmware.operations.printing import password_of
from firmware.operations.request import IppRequest, Response
from firmware.output.fleet import release
from firmware.output.fleet.output import fleet_output
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import Role, User
from firmware.printer.jobs import rights
from firmware.printer.printer import Printer


def person(request: IppRequest, hub: Printer) -> User:
    """The user who a proxy says is at its panel. A proxy can vouch for a name, never a role."""
    assert hub.directory
    if not any(device.account == request.user.name for device in fleet_output(hub).fleet.devices()):
        return request.user
    known = hub.directory.find(request.get("requesting-user-name", ""))
    if known is None or known.role is Role.PROXY:
        return User(at_panel=True)
    return User(known.name, Role.USER, known.groups, at_panel=True)


@hub_operation(Op.RELEASE_JOB, DEVICE + "platen-release-as", Role.GUEST)
async def release_job(request: IppRequest, parts: HubParts) -> Response:
    """Releases a job, and assigns it to the device if one is named (section 8.6)."""
    hub, by = parts.hub, request.user
    if not (uuid := request.get("output-device-uuid")):
        return await INHERITED[Op.RELEASE_JOB].handler(request, hub)
    if by.role is Role.PROXY:
        device, by = device_of(request, hub), person(request, hub)
    else:
        device = parts.output.fleet.get(uuid)
    manner = request.get("platen-release-as", release.ReleaseAs.SUBMITTED)
    if manner not in list(release.ReleaseAs):
        text = f"platen-release-as is one of {', '.join(release.ReleaseAs)}."
        raise Refusal(Status.VALUES_NOT_SUPPORTED, text, {"platen-release-as": manner})
    try:
        with _no_challenge():
            await release.release_to(
                hub, request.job_id, device, by, password_of(request), release.ReleaseAs(manner)
            )
    except release.MisfitError as error:
        response = request.refused(error)
        response.groups[0].attributes.append(registry.attribute("platen-offer", error.offer))
        return response
    return request.ok()


@hub_operation(Op.CANCEL_JOB, DEVICE, Role.GUEST)
async def cancel_job(request: IppRequest, parts: HubParts) -> Response:
    """Cancels a job. At a panel, a person may cancel only a held job of their own."""
    hub = parts.hub
    if request.user.role is not Role.PROXY or not request.get("output-device-uuid"):
        return await INHERITED[Op.CANCEL_JOB].handler(request, hub)
    device_of(request, hub)
    job, by = hub.queue.get(request.job_id), person(request, hub)
    with _no_challenge():
        rights.require_manager(by, job, "cancel")
        if job.state is not JobState.HELD:
            raise Refusal(Status.NOT_POSSIBLE, f"Job {job.id} is no longer held.")
        await hub.jobs.cancel([job.id], by)
    return request.ok()


@contextmanager
def _no_challenge() -> Iterator[None]:
    """Refuses outright where a guest would be asked to sign in: that would go to the proxy."""
    try:
        yield
    except Refusal as refusal:
        if refusal.status is Status.NOT_AUTHENTICATED:
            raise Refusal(Status.NOT_AUTHORIZED, str(refusal)) from None
        raise
