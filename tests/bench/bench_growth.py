"""A long queue and a long history: median times in ms, and memory"""

import statistics
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tests.bench.client import CANCEL_JOB, EVERYTHING, GET_JOB, GET_JOBS, GET_PRINTER, Client
from tests.bench.measure import megabytes, report
from tests.render.documents import pwg
from tests.support.service import running

HELD = {"job-hold-until": "indefinite"}
SENDERS = 4


def report_queries(label, service, job_id):
    client = Client(service)
    queries = {
        "printer": (GET_PRINTER, EVERYTHING),
        "job": (GET_JOB, {"job-id": job_id}),
        "10 waiting": (GET_JOBS, {"limit": 10}),
        "10 ended": (GET_JOBS, {"which-jobs": "completed", "limit": 10}),
    }
    figures = (
        f"{name} {1000 * statistics.median(client.seconds_for(*query) for _ in range(51)):.2f}"
        for name, query in queries.items()
    )
    report(label, f"{', '.join(figures)}; {megabytes(service.process.pid):.0f} MB")


def in_parallel(service, work, items):
    def share(first):
        client = Client(service)
        return [work(client, item) for item in items[first::SENDERS]]

    with ThreadPoolExecutor(SENDERS) as pool:
        return [result for results in pool.map(share, range(SENDERS)) for result in results]


def run(samples):
    document, folder = samples.folder / "dot.pwg", samples.new_folder()
    document.write_bytes(pwg(np.zeros((9, 9), np.uint8), "sgray_8"))

    def hold(client, _):
        return client.submit(document, HELD)

    def cancel(client, job_id):
        client.ask(CANCEL_JOB, {"job-id": job_id})

    with running(folder, "--board", "virtual-mono") as service:
        for count in (100, 1000):
            start, client = time.perf_counter(), Client(service)
            client.wait(max(in_parallel(service, lambda c, _: c.submit(document), range(count))))
            report(
                f"{count} one-page jobs from {SENDERS} senders",
                f"{1000 * (time.perf_counter() - start) / count:.1f} a job",
            )
            held = in_parallel(service, hold, range(count))
            report_queries(f"{count} jobs waiting", service, held[0])
            in_parallel(service, cancel, held)
        report_queries(f"{max(held)} jobs of history", service, max(held))
        in_parallel(
            service, lambda client, _: cancel(client, hold(client, _)), range(10_000 - max(held))
        )
        report_queries("10000 jobs of history", service, 10_000)
    start = time.perf_counter()
    with running(folder, "--board", "virtual-mono") as service:
        report("Start with that history", f"{1000 * (time.perf_counter() - start):.0f}")
        report_queries("10000 jobs of history, after the start", service, 10_000)
