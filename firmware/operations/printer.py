"""Operations that manage the Printer."""

from collections.abc import Awaitable, Callable

from firmware.ipp.codes import Op, Status
from firmware.ipp.message import GroupTag
from firmware.operations.queries import selected
from firmware.operations.request import IppRequest, Response, group
from firmware.operations.table import operation
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import Role, User
from firmware.printer.documents import formats
from firmware.printer.jobs.job_request import known_format
from firmware.printer.printer import Printer
from firmware.printer.state.status import IDENTIFY_ACTIONS, PrinterStatus

NOTE = "printer-message-from-operator"

# RFC 8011 sections 4.2.7 and 4.2.8, and RFC 3998 section 3.
_CONTROLS: dict[Op, Callable[[PrinterStatus, User], Awaitable[None]]] = {
    Op.PAUSE_PRINTER: lambda status, by: status.pause(by),
    Op.PAUSE_PRINTER_AFTER_CURRENT_JOB: lambda status, by: status.pause(by, after_current_job=True),
    Op.RESUME_PRINTER: lambda status, by: status.resume(by),
    Op.ENABLE_PRINTER: lambda status, by: status.enable(by),
    Op.DISABLE_PRINTER: lambda status, by: status.enable(by, enabled=False),
    Op.HOLD_NEW_JOBS: lambda status, by: status.hold_new_jobs(by),
    Op.RELEASE_HELD_NEW_JOBS: lambda status, by: status.hold_new_jobs(by, hold=False),
    Op.RESTART_PRINTER: lambda status, by: status.restart(by),
    Op.SHUTDOWN_PRINTER: lambda status, by: status.shut_down(by),
    Op.STARTUP_PRINTER: lambda status, by: status.start_up(by),
}


async def control_printer(request: IppRequest, printer: Printer) -> Response:
    await _CONTROLS[Op(request.message.code)](printer.status, request.user)
    if NOTE in request.operation:
        await printer.settings.change({NOTE: request.get(NOTE)}, request.user)
    return request.ok()


for code in _CONTROLS:
    operation(code, NOTE, Role.OPERATOR)(control_printer)


@operation(Op.SET_PRINTER_ATTRIBUTES, "document-format", Role.OPERATOR)
async def set_printer_attributes(request: IppRequest, printer: Printer) -> Response:
    """Changes the printer's settings (RFC 3380 section 4.1).

    No setting varies by `document-format`, but that must name one that the printer prints.
    """
    if (given := request.get("document-format")) and known_format(given) == formats.ANY:
        text = f"{formats.ANY} is not a format that has settings."
        raise Refusal(Status.FORMAT_NOT_SUPPORTED, text, {"document-format": given})
    await printer.settings.change(request.changes(GroupTag.PRINTER), request.user)
    return request.ok()


@operation(Op.GET_PRINTER_SUPPORTED_VALUES, "document-format requested-attributes", Role.ADMIN)
async def get_printer_supported_values(request: IppRequest, printer: Printer) -> Response:
    """Lists the values that an administrator may make supported (RFC 3380 section 4.3)."""
    possible = printer.settings.supported_values(request.user)
    known_format(request.get("document-format", formats.ANY))
    values = selected(request.requested("all"), "job", possible, {})
    return request.ok(group(GroupTag.PRINTER, values))


@operation(Op.IDENTIFY_PRINTER, "identify-actions message")
async def identify_printer(request: IppRequest, printer: Printer) -> Response:
    """Makes the printer flash, beep or show a message, so that it can be found (PWG 5100.13)."""
    asked = request.get("identify-actions", IDENTIFY_ACTIONS)
    if unknown := [action for action in asked if action not in IDENTIFY_ACTIONS]:
        request.ignored["identify-actions"] = unknown
    actions = [action for action in asked if action in IDENTIFY_ACTIONS] or IDENTIFY_ACTIONS
    printer.status.identify(actions, request.get("message", ""))
    return request.ok()
