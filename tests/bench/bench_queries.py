"""Get-Printer-Attributes beside cupsd, on 8 connections, and while a long PDF is drawn"""

import re
import socket
import statistics
import time
from contextlib import contextmanager
from unittest.mock import patch
from urllib.request import ProxyHandler, Request, build_opener

from tests.bench.client import EVERYTHING, GET_PRINTER, Client, encoded
from tests.bench.measure import ROUNDS, cpu_seconds, report
from tests.interop import cupsd
from tests.render.oracles import output_of
from tests.support.service import eventually, running

STATUS = {"requested-attributes": ["printer-state", "printer-state-reasons"]}


@contextmanager
def cups_queue(service):
    """A queue that cupsd has set up from Platen's own attributes, and cupsd's process id."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    config = f"Listen 127.0.0.1:{port}\n" + cupsd.CONFIG.replace("LogLevel debug", "LogLevel warn")
    with patch.object(cupsd, "CONFIG", config), cupsd.running_cupsd() as cups:
        cups.run("lpadmin", "-p", "peer", "-E", "-v", service.uri, "-m", "everywhere")
        eventually((cups.root / "ppd/peer.ppd").exists)
        eventually(lambda: "Duplex" in cups.run("lpoptions", "-p", "peer", "-l"))
        with socket.socket(socket.AF_UNIX) as probe:
            probe.connect(f"{cups.root}/socket")
            process = probe.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED)
        yield f"ipp://127.0.0.1:{port}/printers/peer", process


def load(uri, process, attributes, folder):
    """Answers a second, the server's microseconds of CPU for each, and the size of one."""
    body, url = encoded(GET_PRINTER, uri, attributes), uri.replace("ipp:", "http:")
    request = Request(url, body, {"Content-Type": "application/ipp"})
    with build_opener(ProxyHandler({})).open(request) as response:
        reply = response.read()
    assert reply[2:4] == b"\0\0"
    escaped = "".join(f"\\{byte:03}" for byte in body)
    script = folder / "request.lua"
    script.write_text(
        f'wrk.method = "POST"\nwrk.body = "{escaped}"\n'
        'wrk.headers["Content-Type"] = "application/ipp"\n'
    )
    before = cpu_seconds(process)
    summary = output_of("wrk", "-t1", "-c8", "-d3s", "-s", script, url).decode()
    assert "Non-2xx" not in summary, summary
    cpu = 1e6 * (cpu_seconds(process) - before) / int(re.search(r"(\d+) requests in", summary)[1])
    return float(re.search(r"Requests/sec: +(\S+)", summary)[1]), cpu, len(reply)


def run(samples):
    with running(samples.new_folder()) as service:
        with cups_queue(service) as peer:
            servers = (service.uri.replace("localhost", "127.0.0.1"), service.process.pid), peer
            for title, attributes, target in (
                ("all,media-col-database", EVERYTHING, 1.5),
                ("the state alone", STATUS, None),
            ):
                runs = [
                    [load(*each, attributes, samples.folder) for each in servers]
                    for _ in range(ROUNDS)
                ]
                (ours, cpu, size), (theirs, their_cpu, their_size) = map(
                    max, zip(*runs, strict=True)
                )
                figure = f"{ours:6.0f} a second, CPU {cpu:.0f} us, {size} bytes"
                figure += f": {ours / theirs:.1f} x, CPU {their_cpu / cpu:.1f} x"
                report(title, figure, target and f"{target} x", target and ours >= target * theirs)
                report(
                    "  cupsd", f"{theirs:6.0f} a second, CPU {their_cpu:.0f} us, {their_size} bytes"
                )
        client, times = Client(service), []
        job_id = client.submit(samples.book(400))
        while client.state(job_id) < 7:
            times.append(1000 * client.seconds_for(GET_PRINTER, EVERYTHING))
            time.sleep(0.005)
        client.wait(job_id)
        slow = statistics.quantiles(times, n=100)[98]
        figure = f"{slow:6.1f} ms for 99% of {len(times)}, median {statistics.median(times):.1f}"
        report("While 400 pages are drawn", figure, "20 ms", slow < 20)
