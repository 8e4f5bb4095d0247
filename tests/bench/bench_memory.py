"""Starting, and memory (PSS of all processes) for 600 dpi colour A4 and for long replies"""

import time

from tests.bench import replies
from tests.bench.client import EVERYTHING, GET_PRINTER, Client
from tests.bench.measure import ROUNDS, megabytes, report, watching_memory
from tests.support.service import running

SETTLE = 2  # seconds


def time_to_first_answer(folder):
    start = time.perf_counter()
    with running(folder) as service:
        Client(service).ask(GET_PRINTER, EVERYTHING)
        return time.perf_counter() - start


def report_idle(label, service):
    time.sleep(SETTLE)
    idle = megabytes(service.process.pid)
    helper = idle - megabytes(service.process.pid, alone=True)
    report(label, f"{idle:6.0f} MB, {helper:.0f} of it the fork server's", "60 MB", idle <= 60)


def run(samples):
    folders = [samples.new_folder() for _ in range(ROUNDS)]
    for label in ("First start to first answer", "Later start to first answer"):
        seconds = min(map(time_to_first_answer, folders))
        report(label, f"{seconds:6.2f} s", "1 s", seconds < 1)
    documents = {
        "40 pages of srgb_8": samples.raster(40, "rgb"),
        "400 pages of srgb_8": samples.raster(400, "rgb"),
        "40 pages of mathematics": samples.book(),
        "400 pages of mathematics": samples.book(400),
        "20 pages with photos": samples.album(),
        "200 pages with photos": samples.album(200),
        "10 pages of 12-megapixel scans in PDF": samples.scans(10),
        "an 18-megapixel JPEG": samples.photo(5184, 3456, "JPEG"),
        "a 48-megapixel JPEG": samples.photo(8000, 6000, "JPEG"),
        "a 48-megapixel progressive JPEG": samples.photo(8000, 6000, "JPEG", progressive=True),
        "a 48-megapixel PNG": samples.photo(8000, 6000, "PNG", compress_level=1),
        "an 18-megapixel TIFF": samples.photo(5184, 3456, "TIFF", compression="tiff_lzw"),
        "a 12-megapixel WebP": samples.photo(4000, 3000, "WEBP"),
        "a 12-megapixel lossless WebP": samples.photo(4000, 3000, "WEBP", lossless=True, method=0),
        "40 pages of plain text": samples.text(),
    }
    with running(folders[0]) as service:
        Client(service).ask(GET_PRINTER, EVERYTHING)
        report_idle("Idle", service)
        for title, document in documents.items():
            client = Client(service)
            with watching_memory(service.process.pid) as seen:
                client.wait(client.submit(document))
            report(f"Peak for {title}", f"{max(seen):6.0f} MB", "200 MB", max(seen) <= 200)
        report_idle("Idle after those", service)
    replies.run(samples)
