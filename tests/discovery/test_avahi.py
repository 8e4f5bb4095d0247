"""A real `platen run` on one machine, seen from another."""

import re

import pytest

from tests.discovery.network import stop, two_machines
from tests.support.service import PLATEN, eventually, running

REQUEST = """{ OPERATION %s GROUP operation ATTR charset attributes-charset utf-8
ATTR language attributes-natural-language en ATTR uri printer-uri $uri %s STATUS successful-ok }"""


@pytest.fixture
def machines(tmp_path):
    with two_machines(tmp_path) as made:
        yield made


def on_the_network(machine):
    options = ["--listen", "::", "--name", "Lobby"]
    return running(machine.folder, *options, program=[*machine.prefix, PLATEN])


class Browser:
    """What a machine has heard of one type of service so far."""

    def __init__(self, machine, kind="_ipp._tcp"):
        self._log = machine.start("avahi-browse", "--parsable", "--no-db-lookup", kind).log

    def events(self):
        lines = (line.split(";") for line in self._log.read_text().splitlines())
        return [(line[0], unescape(line[3])) for line in lines if len(line) > 4]

    def wait_for(self, *names):
        def listed():
            return {name for name, sign in {n: s for s, n in self.events()}.items() if sign == "+"}

        eventually(lambda: listed() == set(names))


def unescape(text):
    return re.sub(rb"\\(\d{3})", lambda code: bytes([int(code[1])]), text.encode()).decode()


def ipptool(machine, uri, operation, more=""):
    script = machine.folder / "request.test"
    script.write_text(REQUEST % (operation, more))
    return machine.run("ipptool", "-tv", uri, script)


def configure(machine, service, attribute):
    service.command("user", "passwd", "admin", "--password-stdin", input="sesame")
    uri = f"ipps://admin:sesame@printer.local:{service.port}/ipp/print"
    ipptool(machine, uri, "Set-Printer-Attributes", f"GROUP printer ATTR {attribute}")


def find(machine, *query):
    return eventually(lambda: machine.run("ippfind", *query, check=False).split())


def test_a_laptop_finds_the_printer_and_follows_its_changes(machines):
    printer, laptop = machines
    kinds = [
        f"_{sub}._sub._{kind}._tcp" for sub in ("print", "universal") for kind in ("ipp", "ipps")
    ]
    browsers = [
        Browser(laptop, kind) for kind in [*kinds, "_printer._sub._http._tcp", "_printer._tcp"]
    ]
    with on_the_network(printer) as service:
        for browser in browsers:
            browser.wait_for("Lobby")
        configure(laptop, service, 'text printer-location "First floor"')
        (uri,) = find(
            laptop, "_ipps._tcp", "--txt-note", "^First floor$", "--txt-pdl", "pwg-raster"
        )
        assert uri == f"ipps://printer.local:{service.port}/ipp/print"
        assert "= Lobby" in ipptool(laptop, uri, "Get-Printer-Attributes")
        assert browsers[0].events() == [("+", "Lobby")]

        configure(laptop, service, 'name printer-name "Büro 2"')
        browsers[0].wait_for("Büro 2")
    for browser in browsers:
        browser.wait_for()


def test_a_name_that_is_taken_is_given_up_for_good(machines):
    printer, laptop = machines
    far = laptop.start("avahi-publish", "--service", "Lobby", "_printer._tcp", "515")
    near = printer.start("avahi-publish", "--service", "Lobby #2", "_http._tcp", "80")
    for rival in (far, near):
        rival.wait_for("Established")
    with on_the_network(printer) as service:
        # Avahi answers a browser even for a name that it is still probing, so look only after that.
        eventually(lambda: "Announced" in service.log.read_text())
        browser = Browser(laptop)
        browser.wait_for("Lobby #3")
        uri = f"ipp://printer.local:{service.port}/ipp/print"
        eventually(lambda: "= Lobby #3" in ipptool(laptop, uri, "Get-Printer-Attributes"))
    for rival in (far, near):
        stop(rival)
    browser.wait_for()
    with on_the_network(printer) as service:
        browser.wait_for("Lobby #3")
        configure(laptop, service, "name printer-name Annex")
        browser.wait_for("Annex")


def test_avahi_comes_late_restarts_and_changes_the_host_name(machines):
    printer, laptop = machines
    browser = Browser(laptop)
    for daemon in (printer.avahi, printer.bus):
        stop(daemon)
    with on_the_network(printer) as service:
        eventually(lambda: "Not announced" in service.log.read_text())
        printer.start_bus()
        printer.start_avahi()
        browser.wait_for("Lobby")
        assert service.log.read_text().count("Not announced") == 1

        stop(printer.avahi)
        browser.wait_for()
        printer.start_avahi()
        browser.wait_for("Lobby")

        printer.run("avahi-set-host-name", "renamed")
        assert find(laptop, "--txt-adminurl", "//renamed.local:") == [
            f"ipp://renamed.local:{service.port}/ipp/print"
        ]
        ipptool(laptop, f"ipp://renamed.local:{service.port}/ipp/print", "Get-Printer-Attributes")
