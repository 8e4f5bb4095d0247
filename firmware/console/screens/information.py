"""Read-only screens: problems, supplies, the network, and what printer this is."""

from collections.abc import Sequence

from firmware import __version__
from firmware.accounts.roster import ADMINISTRATOR
from firmware.console.screens.base import Choice, Menu, Pick, Screen
from firmware.console.screens.paper import paper_name, tray_name
from firmware.console.state import PanelState
from firmware.console.view import Gauge, Line, Notice, View
from firmware.printer.printer import Printer
from firmware.printer.state.conditions import CONDITIONS


def gauges(printer: Printer) -> tuple[Gauge, ...]:
    levels = printer.status.engine.supplies
    return tuple(
        Gauge(supply.name, supply.colorant, levels[index] if index < len(levels) else -1)
        for index, supply in enumerate(printer.board.supplies)
    )


def problem(printer: Printer, name: str) -> tuple[Notice, Line]:
    """A condition's headline, and its remedy."""
    condition, status = CONDITIONS[name], printer.status
    title, remedy = condition.title, condition.remedy
    if name == "media-needed" and (paper := status.needs):
        where = f" in the {tray_name(paper.source).lower()}" if paper.source else ""
        title, remedy = "Paper needed", f"Load {paper_name(paper)} paper{where}."
    elif name in status.engine.conditions and status.engine.message:
        remedy = f"{remedy} ({status.engine.message.rstrip('.')})"
    return Notice(title, "error" if status.severity(name) == "error" else "warning"), Line(remedy)


class Problems(Menu):
    """The list of the printer's conditions, with the remedy for the selected one."""

    shows_faults = True

    @property
    def is_over(self) -> bool:
        return not self.printer.status.conditions

    def heading(self) -> View:
        choices = self.choices()
        headline, remedy = problem(self.printer, choices[self.place(choices)].identity)
        return View("Problems", headline=headline, lines=(remedy,))

    def choices(self) -> Sequence[Choice]:
        names = self.printer.status.conditions
        return [Choice(CONDITIONS[name].title, None, key=name) for name in names]


class NetworkInformation(Screen):
    """The screen that shows the printer's addresses, with a QR code of its web page."""

    def view(self) -> View:
        addresses = self.state.network.authorities()
        if not addresses:
            remedy = Line("Check the cable, or the Wi-Fi settings.")
            return View("Network", headline=Notice("No network", "warning"), lines=(remedy,))
        page = f"http://{addresses[0]}/"
        lines = [
            Line("Web page", "soft"),
            Line(page),
            Line("Print to", "soft"),
            Line(f"ipp://{addresses[0]}/ipp/print"),
        ]
        if password := self.state.accounts.initial_password:
            lines += [Line(f"Password of {ADMINISTRATOR}", "soft"), Line(password)]
        if others := addresses[1:3]:
            lines += [Line("Also at", "soft"), *map(Line, others)]
        return View("Network", lines=tuple(lines), qr=page)


def about(state: PanelState) -> Screen:
    printer, settings = state.printer, state.printer.settings
    contact, storage = settings["printer-service-contact-col"], printer.status.storage
    contact = contact if isinstance(contact, dict) else {}
    facts = {
        "Model": printer.board.make_and_model,
        "Firmware": f"Platen {__version__}",
        "Serial number": printer.serial_number,
        "Asset tag": settings["printer-asset-tag"].decode(errors="replace"),
        "Location": settings["printer-location"],
        "Service": contact.get("contact-name", ""),
        "Contact": contact.get("contact-uri", "").removeprefix("mailto:").removeprefix("tel:"),
        "Storage": storage.capacity and f"{storage.free / 1e9:.1f} GB free",
    }
    rows = [Choice(label, None, str(value)) for label, value in facts.items() if value]
    return Pick(state, View("About this printer"), rows)
