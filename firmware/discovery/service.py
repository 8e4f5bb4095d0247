"""Starts DNS-SD, if the printer is open to the network."""

from ipaddress import ip_address

import trio

from firmware.printer.printer import Printer


async def announce(
    printer: Printer, listeners: list[trio.SocketListener], host_names: list[str]
) -> None:
    """Announces what `listeners` serve until cancelled. On loopback it returns at once.

    `host_names` is kept holding Avahi's name for this machine, which a conflict can change and
    which the HTTP server must accept.
    """
    bound = [listener.socket.getsockname() for listener in listeners]
    addresses = [ip_address(each[0]) for each in bound]
    if all(address.is_loopback for address in addresses):
        return
    from firmware.discovery.announcer import Announcer  # brings in jeepney

    ipv4_only = all(address.version == 4 for address in addresses)
    await Announcer(printer, bound[0][1], ipv4_only, host_names).run()
