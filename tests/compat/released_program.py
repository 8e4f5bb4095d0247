"""A program written against release e762d6a, which builds a printer and a hub from their parts."""

import sys
from pathlib import Path
from unittest import mock

import trio
from firmware.boardfile import load_board
from firmware.cloud.access import Access
from firmware.cloud.peer import Peer
from firmware.host import Host, open_host
from firmware.hub.dispatch import HubDispatch
from firmware.hub.exchange import Exchange
from firmware.hub.fleet import Fleet
from firmware.hub.model import Hub, HubControl, HubIntake, HubStatus
from firmware.hub.offers import Offers
from firmware.hub.resources import Resources
from firmware.hub.service import open_hub
from firmware.printer.accounting import Accounting
from firmware.printer.board import Driver
from firmware.printer.clock import Clock
from firmware.printer.control import Control
from firmware.printer.dispatch import Dispatch, Run
from firmware.printer.errors import Refusal
from firmware.printer.events import Events
from firmware.printer.intake import Intake
from firmware.printer.limits import Limits
from firmware.printer.order import DocumentOrder, Order
from firmware.printer.policy import Policy
from firmware.printer.queue import Queue
from firmware.printer.settings import Settings
from firmware.printer.status import PrinterStatus
from firmware.printer.user import SYSTEM, Role, User
from firmware.render.press import Press
from firmware.render.sensors import Sensors
from firmware.render.tray import job_pages

from firmware.cli.hub import pages
from firmware.cloud.service import UNIVERSAL_PRINT, Service
from firmware.http.messages import Response
from firmware.printer import order
from firmware.printer.housekeeping import Housekeeping
from firmware.printer.printer import Printer
from firmware.spool.certificates import Certificates
from hal.engine import Engine

ANN = User("ann", Role.USER)


async def text():
    yield b"Hello"


async def nothing(*_):
    return Response(404)


async def printer_from_parts(folder):
    board, clock = load_board("virtual-mono"), Clock()

    def make_printer(spool, accounts):
        return Printer(board, spool.records, spool.documents, clock, accounts, name="Mine")

    async with open_host(folder / "state", board.storage, None, 0, clock, make_printer) as host:
        printer = host.printer
        assert isinstance(host, Host)
        with Engine("virtual", {"tray": str(folder / "tray")}) as engine:
            sensors = Sensors(printer=printer, engine=engine)
            async with host.serving(nothing) as nursery:
                nursery.start_soon(Press(printer, engine, host.renderer, sensors).run)
                await printer.intake.print(order=Order(ANN), document=DocumentOrder(), data=text())
                await printer.wait_until(lambda: printer.dispatch.last_completed)
        assert len(job_pages(folder / "tray/job-1")) == 1
        assert printer.initial_name == Settings(printer)["printer-name"] == "Mine"
        assert isinstance(printer.events, Events)
        assert Accounting(printer).lifetime.sheets == 1
        assert Queue(printer).get(1).has_ended
        assert Run(printer, 1).job.owner == "ann"
        assert Dispatch(printer).current is None
        assert Policy(printer).sides_left(ANN) is None
        assert PrinterStatus(printer).message == "Ready."
        assert list(Events(printer).of(None)) == []
        assert Intake(printer).validate(Order(ANN)) == {}
        assert list(Control(printer).stored(ANN)) == []
        await Housekeeping(printer).retire_expired()
        assert Certificates(printer).identity == host.certificates.identity
        assert order.admit(printer, Order(ANN)).release_action == "none"
        with mock.patch.object(order, "MAX_JOBS", 0):
            try:
                order.admit(printer, Order(ANN))
            except Refusal as refusal:
                print(refusal)
        assert order.MAX_JOBS


async def hub_from_parts(folder):
    async with open_hub(folder / "hub", None, 0, pages) as host:
        hub = host.printer
        assert isinstance(hub, Hub)
        assert isinstance(hub.status, HubStatus)
        job = (await HubIntake(hub).print(Order(ANN), DocumentOrder(), text())).job
        assert list(hub.dispatch.fetchable()) == list(HubDispatch(hub).fetchable()) == [job]
        assert hub.status.composite(hub.fleet.summary).state == hub.status.state
        assert Fleet(hub, host.spool.records, 0).devices() == []
        assert Resources(hub).k_octets_free("/") == hub.resources.k_octets_free("/")
        await Exchange(hub).take_up()
        assert isinstance(hub.offers, type(Offers(hub)))
        await HubControl(hub).cancel([job.id], SYSTEM)
        again = Hub(host.spool.records, host.spool.documents, Clock(), host.accounts)
        assert again.queue.get(job.id).has_ended
        assert again.status.identifying is None
    async with open_host(folder / "hub", Driver("file"), None, 0, Clock(), make_hub) as host:
        hub = host.printer
        async with trio.open_nursery() as nursery:
            await nursery.start(hub.run)
            await hub.policy.set("everyone", Limits(quota=5), SYSTEM)
            await hub.intake.print(Order(ANN), DocumentOrder(), text())
            await hub.wait_until(lambda: list(hub.dispatch.fetchable()))
            nursery.cancel_scope.cancel()


def make_hub(spool, accounts):
    return Hub(spool.records, spool.documents, Clock(), accounts)


async def proxy_from_parts():
    with Access(Service("1", UNIVERSAL_PRINT, "", client_id="app"), nothing) as access:
        assert access.service.name == "Universal Print"
    assert Peer(None, "ipps://host/", "", is_universal_print=True).vouches_for_names
    assert not Peer(None, "ipps://host/", "").is_universal_print


async def main(folder):
    with trio.fail_after(60):
        await printer_from_parts(folder)
        await hub_from_parts(folder)
        await proxy_from_parts()


trio.run(main, Path(sys.argv[1]))
