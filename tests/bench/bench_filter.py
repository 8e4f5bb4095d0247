"""PDF to brlaser's bytes, beside cupsfilter with the same PPD"""

import socket
import subprocess
import threading
import time
from contextlib import suppress

from tests.bench.client import Client
from tests.bench.measure import ROUNDS, report, watching_memory
from tests.filters.support import board_file, ppd
from tests.support.service import running
from tests.support.tools import tool

PAGES = 40
END_OF_PAGE = b"1030M\f"


def collect(listener, received):
    with suppress(OSError):
        while True:
            with listener.accept()[0] as peer:
                while data := peer.recv(1 << 20):
                    received.append(data)


def seconds(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def by_cups(document):
    command = [tool("cupsfilter"), "-e", "-p", ppd("brlaser"), "-m", "printer/foo", document]
    done = subprocess.run(command, capture_output=True, check=True)
    assert done.stdout.count(END_OF_PAGE) == PAGES
    return len(done.stdout)


def run(samples):
    folder, received = samples.new_folder(), []
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=collect, args=(listener, received), daemon=True).start()
        board = board_file(folder, ppd("brlaser"), {"port": listener.getsockname()[1]})
        with running(folder, "--board", board) as service:

            def by_platen(document):
                received.clear()
                client = Client(service)
                client.wait(client.submit(document))

            for title, document in (
                ("mathematics", samples.book(PAGES)),
                ("photos", samples.album(PAGES)),
            ):
                times = [
                    (seconds(by_platen, document), seconds(by_cups, document))
                    for _ in range(ROUNDS)
                ]
                ours, theirs = map(min, zip(*times, strict=True))
                figure = f"{ours:6.2f} s: {theirs / ours:.1f} x"
                report(f"{PAGES} pages of {title}, over IPP", figure, "2 x", theirs >= 2 * ours)
                with watching_memory(service.process.pid) as memory:
                    by_platen(document)
                output = b"".join(received)
                assert output.count(END_OF_PAGE) == PAGES
                report("  cupsfilter", f"{theirs:6.2f} s")
                report("  bytes, beside cupsfilter's", f"{len(output) / by_cups(document):6.1f} x")
                report(
                    "  memory, with the filter",
                    f"{max(memory):6.0f} MB",
                    "200 MB",
                    max(memory) < 200,
                )
