"""Printing over IPP: through the sealed spool and the sandbox to the virtual engine"""

import statistics
import time
from contextlib import suppress

from tests.bench.client import CANCEL_JOB, Client
from tests.bench.measure import ROUNDS, Cost, best, cpu_seconds, race, report
from tests.support.service import PLATEN, running

CANCELED = 7
HEADER_AND_MORE = 4096


def cost_of_printing(client, document):
    process = client.service.process.pid
    cpu, start = cpu_seconds(process), time.perf_counter()
    client.wait(client.submit(document))
    return Cost(time.perf_counter() - start, cpu_seconds(process) - cpu)


def has_lines(tray):
    with suppress(FileNotFoundError):
        return any(
            path.is_file() and path.stat().st_size >= HEADER_AND_MORE for path in tray.rglob("*")
        )


def time_to_first_band(client, document, cancel):
    assert not has_lines(client.service.tray)
    client.upload(document)
    start = time.perf_counter()
    while not has_lines(client.service.tray) and time.perf_counter() < start + 60:
        time.sleep(0.0005)
    taken = time.perf_counter() - start
    job_id = client.job_id()
    if cancel:
        client.ask(CANCEL_JOB, {"job-id": job_id})
    client.wait(job_id, *([CANCELED] if cancel else []))
    return taken


def run(samples):
    output = samples.folder / "out.pwg"
    with running(samples.new_folder(), "--board", "virtual-mono") as service:
        for title, document in (("sgray_8", samples.raster()), ("mathematics", samples.book())):
            cost = best([cost_of_printing(Client(service), document) for _ in range(ROUNDS)])
            command = [PLATEN, "render", document, "-o", output, "--board", "virtual-mono"]
            (offline,) = race([command], output)
            ratios = f"{cost.wall / offline.wall:.2f} x platen render's time"
            ratios += f", CPU {cost.cpu / offline.cpu:.2f} x"
            report(f"40 pages of {title}, first byte to completed", f"{cost}: {ratios}")
        for pages, rounds in ((1, 15), (500, ROUNDS)):
            document = samples.raster(pages)
            times = [
                1000 * time_to_first_band(Client(service), document, pages > 1)
                for _ in range(rounds)
            ]
            median = statistics.median(times)
            figure = f"{median:6.1f} ms, at worst {max(times):.1f}"
            report(f"Last byte to first band, {pages} of sgray_8", figure, "50 ms", median < 50)
