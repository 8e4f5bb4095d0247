"""A blocking IPP client that is light enough to measure with."""

import http.client
import shutil
import socket
import struct
import time

from firmware.ipp.codec import decode
from firmware.ipp.message import GroupTag, Tag

PRINT_JOB, CANCEL_JOB, GET_JOB, GET_JOBS, GET_PRINTER = 2, 8, 9, 10, 11
COMPLETED = 9
EVERYTHING = {"requested-attributes": ["all", "media-col-database"]}


def encoded(operation, uri, attributes=(), job=()):
    """Strings go as keywords."""

    def attribute(name, values, tag=Tag.KEYWORD):
        data = b""
        for value in values if isinstance(values, list) else [values]:
            kind, raw = (
                (Tag.INTEGER, value.to_bytes(4))
                if isinstance(value, int)
                else (tag, value.encode())
            )
            label = b"" if data else name.encode()
            data += struct.pack(">BH", kind, len(label)) + label + len(raw).to_bytes(2) + raw
        return data

    parts = [
        struct.pack(">2BHIB", 2, 0, operation, 1, GroupTag.OPERATION),
        attribute("attributes-charset", "utf-8", 0x47),
        attribute("attributes-natural-language", "en", 0x48),
        attribute("printer-uri", uri, 0x45),
        *(attribute(*pair) for pair in dict(attributes).items()),
        bytes([GroupTag.JOB]) if job else b"",
        *(attribute(*pair) for pair in dict(job).items()),
    ]
    return b"".join(parts) + b"\3"


class Client:
    def __init__(self, service):
        self.service = service
        self._http = http.client.HTTPConnection(
            "127.0.0.1", service.port, timeout=300, blocksize=1 << 18
        )

    def _send(self, request, size=0):
        headers = {"Content-Type": "application/ipp", "Content-Length": len(request) + size}
        self._http.request("POST", "/ipp/print", request, headers)

    def _reply(self):
        data = self._http.getresponse().read()
        assert data[2] == 0, decode(data)
        return data

    def ask(self, operation, attributes=()):
        self._send(encoded(operation, self.service.uri, attributes))
        return self._reply()

    def seconds_for(self, operation, attributes=()):
        start = time.perf_counter()
        self.ask(operation, attributes)
        return time.perf_counter() - start

    def upload(self, path, job=()):
        """Returns at the last byte; call `job_id` next."""
        self._send(encoded(PRINT_JOB, self.service.uri, job=job), path.stat().st_size)
        # Or megabytes could still be on their way when the last byte has been handed over.
        self._http.sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 17)
        with path.open("rb") as file:
            self._http.send(file)

    def job_id(self):
        return _job_value(self._reply(), "job-id")

    def submit(self, path, job=()):
        self.upload(path, job)
        return self.job_id()

    def state(self, job_id):
        asked = {"job-id": job_id, "requested-attributes": "job-state"}
        return _job_value(self.ask(GET_JOB, asked), "job-state")

    def wait(self, job_id, outcome=COMPLETED):
        """Throws the sheets away as they come, so that a long job does not fill the disk."""
        deadline = time.monotonic() + 900
        while (state := self.state(job_id)) < 7 and time.monotonic() < deadline:
            for sheet in self.service.sheets(job_id)[:-2]:
                sheet.unlink()
            time.sleep(0.02)
        assert state == outcome, self.ask(GET_JOB, {"job-id": job_id})
        shutil.rmtree(self.service.tray / f"job-{job_id}", ignore_errors=True)


def _job_value(reply, name):
    return decode(reply).group(GroupTag.JOB).get(name).values[0].data
