"""PDF to brlaser's bytes, beside cupsfilter with the same PPD"""

import queue
import socket
import subprocess
import threading
import time
from contextlib import suppress
from functools import partial

from tests.bench.client import Client
from tests.bench.measure import ROUNDS, report, watching_memory
from tests.filters.support import board_file, ppd
from tests.support.service import running
from tests.support.tools import tool

PAGES = 40
END_OF_PAGE = b"1030M\f"


def collect(listener, jobs):
    """Queues the bytes of each connection that brought any."""
    with suppress(OSError):
        while True:
            with listener.accept()[0] as peer:
                if data := b"".join(iter(partial(peer.recv, 1 << 20), b"")):
                    jobs.put(data)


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
    folder, jobs = samples.new_folder(), queue.Queue()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=collect, args=(listener, jobs), daemon=True).start()
        board = board_file(folder, ppd("brlaser"), {"port": listener.getsockname()[1]})
        with running(folder, "--board", board) as service:

            def by_platen(document):
                Client(service).submit(document)
                output = jobs.get(timeout=300)
                assert output.count(END_OF_PAGE) == PAGES
                return len(output)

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
                    size = by_platen(document)
                report("  cupsfilter", f"{theirs:6.2f} s")
                report("  bytes, beside cupsfilter's", f"{size / by_cups(document):6.1f} x")
                report(
                    "  memory, with the filter",
                    f"{max(memory):6.0f} MB",
                    "200 MB",
                    max(memory) < 200,
                )
