"""Operations on Output Devices, and on the System that they register with (PWG 5100.22).

Section numbers are those of PWG 5100.18.
"""

from typing import Any

from firmware.hub.description import HubDescription, xri
from firmware.hub.operations.table import DEVICE, INHERITED, HubParts, device_of, hub_operation
from firmware.ipp.codes import Op, PrinterState, Status
from firmware.ipp.message import Group, GroupTag, Tag
from firmware.operations.describer import DESCRIPTION, TEMPLATE
from firmware.operations.queries import selected
from firmware.operations.request import IppRequest, Response, group
from firmware.output.fleet import assignment
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import Role
from firmware.printer.jobs import rights
from firmware.printer.state.status import IDENTIFY_ACTIONS
from firmware.printer.tickets.templates import TEMPLATES

SYSTEM_PATH = "/ipp/system"


@hub_operation(Op.GET_SYSTEM_ATTRIBUTES, "system-uri requested-attributes", Role.GUEST)
async def get_system_attributes(request: IppRequest, parts: HubParts) -> Response:
    hub = parts.hub
    request.require("system-uri")
    described = {
        "charset-configured": "utf-8",
        "ipp-versions-supported": ["2.0", "2.1", "2.2"],
        "natural-language-configured": "en",
        "operations-supported": [Op.GET_SYSTEM_ATTRIBUTES, Op.REGISTER_OUTPUT_DEVICE],
        "system-mandatory-registration-attributes": ["output-device-uuid"],
        "system-name": hub.settings["printer-name"],
        "system-state": hub.status.state,
        "system-uuid": hub.uuid,
        "system-xri-supported": [xri(hub, f"ipps://{request.address.authority}{SYSTEM_PATH}")],
    }
    values = selected(request.requested("all"), "system", {}, described)
    return request.ok(group(GroupTag.SYSTEM, values))


@hub_operation(
    Op.REGISTER_OUTPUT_DEVICE, DEVICE + "system-uri printer-service-type printer-xri-requested"
)
async def register_output_device(request: IppRequest, parts: HubParts) -> Response:
    hub = parts.hub
    request.require("system-uri")
    if "print" not in (kinds := request.get("printer-service-type", ["print"])):
        blamed = {"printer-service-type": kinds}
        raise Refusal(Status.VALUES_NOT_SUPPORTED, "The hub only prints.", blamed)
    await parts.output.fleet.update(request.require("output-device-uuid"), request.user)
    queue = {
        "printer-id": 1,
        "printer-is-accepting-jobs": hub.status.accepting,
        "printer-state": hub.status.state,
        "printer-state-reasons": hub.status.reasons,
        "printer-uuid": hub.uuid,
        "printer-xri-supported": [xri(hub, request.address.printer_uri)],
    }
    return request.ok(group(GroupTag.PRINTER, queue))


@hub_operation(Op.UPDATE_OUTPUT_DEVICE_ATTRIBUTES, DEVICE)
async def update_output_device_attributes(request: IppRequest, parts: HubParts) -> Response:
    """Stores the attributes that a device uploads, registering it if it is new (section 5.10)."""
    unsupported = await parts.output.fleet.update(
        request.require("output-device-uuid"),
        request.user,
        request.message.group(GroupTag.PRINTER).attributes,
        request.get("attributes-natural-language", "en"),
    )
    request.ignored.update(dict.fromkeys(unsupported, Tag.UNSUPPORTED))
    return request.ok()


@hub_operation(Op.DEREGISTER_OUTPUT_DEVICE, DEVICE)
async def deregister_output_device(request: IppRequest, parts: HubParts) -> Response:
    """Removes a device from the fleet, at its own proxy's request (section 5.4)."""
    if request.user.role is not Role.PROXY:
        raise rights.denied(request.user, "deregister a device: only its proxy can")
    await parts.output.fleet.remove(request.require("output-device-uuid"), request.user)
    return request.ok()


@hub_operation(Op.GET_OUTPUT_DEVICE_ATTRIBUTES, DEVICE + "requested-attributes", Role.OPERATOR)
async def get_output_device_attributes(request: IppRequest, parts: HubParts) -> Response:
    """Shows an operator the attributes that a device has uploaded (section 6.1)."""
    rights.require_operator(request.user, "see a device's attributes")
    device = parts.output.fleet.get(request.require("output-device-uuid"))
    requested = request.requested("all")
    chosen = [
        encoded
        for name, encoded in device.attributes.encoded.items()
        if name in requested or requested & (TEMPLATE if _is_template(name) else DESCRIPTION)
    ]
    return request.ok(Group(GroupTag.PRINTER, encoded=b"".join(chosen)))


def _is_template(name: str) -> bool:
    return name.rpartition("-")[0] in TEMPLATES


@hub_operation(Op.GET_PRINTER_ATTRIBUTES, DEVICE, Role.GUEST)
async def get_printer_attributes(request: IppRequest, parts: HubParts) -> Response:
    """Describes the hub, or the hub with only the device that is named (section 8.4)."""
    hub = parts.hub
    response = await INHERITED[Op.GET_PRINTER_ATTRIBUTES].handler(request, hub)
    if uuid := request.get("output-device-uuid"):
        one, requested = HubDescription(hub, parts.output.fleet.get(uuid)), request.requested("all")
        language = request.get("attributes-natural-language", "en").lower()
        described = one.of_one_device(request.address, language)
        values = selected(requested, "printer", {}, described)
        values |= selected(requested - {"job-description"}, "job", one.templates(), {})
        if "media-col-database" in requested:
            values["media-col-database"] = one.database()
        response.groups[-1] = group(GroupTag.PRINTER, values)
        if requested & {"operations-supported", *DESCRIPTION}:
            only = frozenset({"operations-supported"})
            response.groups[-1].encoded = request.describer.describe(only, request.address).encoded
    return response


@hub_operation(Op.IDENTIFY_PRINTER, DEVICE + "job-id", Role.GUEST)
async def identify_printer(request: IppRequest, parts: HubParts) -> Response:
    """Passes Identify-Printer on to a device (section 8.5).

    If the request names neither a device nor a job, a device that can print is preferred.
    """
    hub = parts.hub
    uuid = request.get("output-device-uuid")
    if not uuid and "job-id" in request.operation:
        uuid = assignment.of(hub.queue.get(request.job_id)).device
        if not uuid:
            raise Refusal(Status.NOT_POSSIBLE, f"No device has job {request.job_id} yet.")
    devices = [parts.output.fleet.get(uuid)] if uuid else parts.output.fleet.devices()
    if not devices:
        raise Refusal(Status.NOT_POSSIBLE, "No printer has joined the hub.")
    device = min(devices, key=lambda each: (not each.online, each.state is PrinterState.STOPPED))
    asked = request.get("identify-actions", IDENTIFY_ACTIONS)
    if unknown := [action for action in asked if action not in IDENTIFY_ACTIONS]:
        request.ignored["identify-actions"] = unknown
    actions = [action for action in asked if action not in unknown] or IDENTIFY_ACTIONS
    parts.output.ask_to_identify(device, actions, request.get("message", ""))
    return request.ok()


@hub_operation(Op.ACKNOWLEDGE_IDENTIFY_PRINTER, DEVICE + "device-uuid")
async def acknowledge_identify_printer(request: IppRequest, parts: HubParts) -> Response:
    """Gives a device the Identify-Printer request that waits for it (section 5.2).

    The PWG's ippproxy sends output-device-uuid as device-uuid here.
    """
    if misnamed := request.get("device-uuid"):
        request.operation.setdefault("output-device-uuid", misnamed)
    asked = parts.output.acknowledge_identify(device_of(request, parts.hub))
    message: dict[str, Any] = {"message": asked.message} if asked.message else {}
    return request.ok(identify_actions=asked.actions, **message)


@hub_operation(Op.CREATE_PRINTER_SUBSCRIPTIONS, DEVICE, Role.GUEST)
async def create_printer_subscriptions(request: IppRequest, parts: HubParts) -> Response:
    """Creates subscriptions. A proxy that names its device is woken only for that device."""
    hub = parts.hub
    device = device_of(request, hub) if request.get("output-device-uuid") else None
    response = await INHERITED[Op.CREATE_PRINTER_SUBSCRIPTIONS].handler(request, hub)
    made = response.group(GroupTag.SUBSCRIPTION).get("notify-subscription-id")
    if device and made:
        await parts.output.fleet.bind(device, made.values[0].data, request.user)
    return response


@hub_operation(Op.RENEW_SUBSCRIPTION, DEVICE, Role.GUEST)
async def renew_subscription(request: IppRequest, parts: HubParts) -> Response:
    """Renews a subscription. If a device is named, the subscription must be that device's.

    After the hub's state was lost, a remembered number may be another device's.
    """
    number = request.require("notify-subscription-id")
    if request.get("output-device-uuid") and device_of(request, parts.hub).subscription != number:
        raise Refusal(Status.NOT_FOUND, f"This device has no subscription {number}.")
    return await INHERITED[Op.RENEW_SUBSCRIPTION].handler(request, parts.hub)


@hub_operation(Op.GET_NOTIFICATIONS, DEVICE, Role.GUEST)
async def get_notifications(request: IppRequest, parts: HubParts) -> Response:
    """Returns events, and counts the request as a sign that the device is online.

    With no device named, it counts for the account's devices that have no subscription.
    """
    fleet, by = parts.output.fleet, request.user
    if request.get("output-device-uuid"):
        device_of(request, parts.hub)
    elif by.role is Role.PROXY:
        fleet.heard_from(d for d in fleet.devices() if d.account == by.name and not d.subscription)
    return await INHERITED[Op.GET_NOTIFICATIONS].handler(request, parts.hub)
