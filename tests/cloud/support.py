"""Joins a printer to a service, and stands between the two."""

import time
from contextlib import asynccontextmanager
from functools import cache, partial

import trio

from firmware.http import listeners, server
from firmware.http.certificate import make_identity
from firmware.http.client import Client, ClientError
from firmware.http.messages import Response
from firmware.http.schemes import basic
from firmware.http.tls import ServerTls
from firmware.ipp import codec, registry
from firmware.ipp.message import Group, GroupTag, Message
from firmware.printer.base.user import SYSTEM
from tests.console.support import Visitor
from tests.support.rig import PASSWORD, PATIENCE

IPP = {"Content-Type": "application/ipp"}


@cache
def identity(name="localhost"):
    return make_identity([name], time.time())


async def wait(rig, probe):
    with trio.fail_after(PATIENCE):
        return await rig.printer.wait_until(probe)


async def poll(probe):
    """For what wakes neither the printer nor the hub."""
    with trio.fail_after(PATIENCE):
        while not (result := probe()):  # noqa: ASYNC110
            await trio.sleep(0.01)
    return result


async def status(rig, state, index=0):
    def probe():
        found = rig.device.cloud.statuses()[index]
        return found if found.state == state else None

    return await wait(rig, probe)


async def join(rig, hub, uri=None, trust=None, **more):
    await hub.account("proxy", "proxy")
    details = {"user": "proxy", "password": PASSWORD, "trust": trust or hub.trust, **more}
    await rig.device.cloud.add(uri or hub.secure_uri, SYSTEM, **details)
    await status(rig, "online", -1)
    return rig.device.cloud._find(rig.device.cloud.statuses()[-1].id).device_uuid


async def arrived(rig, job_id):
    """The id of the local job that a service's job has become."""

    def probe():
        jobs = (*rig.printer.queue.active(), *rig.printer.queue.ended())
        return next((job.id for job in jobs if job.origin == {"cloud-job-id": job_id}), None)

    return await wait(rig, probe)


def tray(rig):
    """The page numbers of each job in the tray."""
    numbers = (int(job.name.removeprefix("job-")) for job in rig.device.options.tray.glob("job-*"))
    return [pages for number in sorted(numbers) if (pages := rig.pages(number))]


async def collect(rig, card):
    visitor = Visitor(rig)
    await visitor.tap(card)
    await visitor.sees("Print all")
    await visitor.choose("Print all")


def is_sealed(rig, *secrets):
    files = (path for path in rig.device.options.state.rglob("*") if path.is_file())
    stored = b"".join(path.read_bytes() for path in files)
    return not any(secret.encode() in stored for secret in secrets)


def values(message, tag=GroupTag.OPERATION):
    return registry.plain_values(message.group(tag).attributes)


def answer(request, status=0, *groups, data=b"", **operation):
    """An IPP answer. `groups` are pairs of a tag and plain values."""
    first = {"attributes-charset": "utf-8", "attributes-natural-language": "en"}
    first |= {name.replace("_", "-"): value for name, value in operation.items()}
    tagged = ((GroupTag.OPERATION, first), *groups)
    message = Message(
        status, request.request_id, [Group(t, registry.attributes(v)) for t, v in tagged]
    )
    return Response(200, IPP, codec.encode(message) + data)


def cut(after=b""):
    """Closes the connection, with no answer or in the middle of one."""

    async def hang_up(stream):
        if after:
            head = f"HTTP/1.1 200 OK\r\nContent-Type: application/ipp\r\nContent-Length: {1 << 30}"
            await stream.send_all(head.encode() + b"\r\n\r\n" + after)

    return Response.take_over(hang_up)


@asynccontextmanager
async def serving(handler, client_authorities=None):
    """Yields the port of a TLS server on loopback, whose certificate is `identity()`."""
    sockets = listeners.open_listeners("127.0.0.1", 0)
    tls = ServerTls(identity(), client_authorities)
    async with trio.open_nursery() as nursery:
        await nursery.start(partial(server.serve, sockets, handler, tls=tls))
        yield listeners.port_of(sockets)
        nursery.cancel_scope.cancel()


class Gateway:
    """Passes requests on to a hub as its proxy account, and lets a test step in.

    `hook(message, forward)` may return a Response of its own. `await forward()` gives the hub's.
    """

    def __init__(self, hub_port, trust):
        self.hub_port, self.trust = hub_port, identity().certificate
        self.http = Client(trust=trust, timeout=PATIENCE)
        self.seen = []
        self.hook = self.admit = None

    def sent(self, op):
        return [message for message in self.seen if message.code == op]

    async def __call__(self, request):
        body = await request.read_all(1 << 20)
        decoder = codec.Decoder()
        message = decoder.feed(body) if request.method == "POST" else None
        if self.admit and (refusal := self.admit(request, message)):
            return refusal

        async def forward(changed=None):
            data = codec.encode(changed) if changed else body
            url = f"https://127.0.0.1:{self.hub_port}{request.target}"
            headers = {"Authorization": basic("proxy", PASSWORD), **(IPP if message else {})}
            try:
                async with request.cancel_if_client_leaves():
                    reply = await self.http.request(
                        request.method, url, headers, data, limit=1 << 26
                    )
            except ClientError:
                return cut()
            # The hub's URIs must lead back this way. Ports that the kernel picks are equally long.
            theirs, ours = (f"//127.0.0.1:{port}/".encode() for port in (self.hub_port, self.port))
            return Response(reply.status, IPP if message else {}, reply.body.replace(theirs, ours))

        if message:
            self.seen.append(message)
        return (message and self.hook and await self.hook(message, forward)) or await forward()


@asynccontextmanager
async def open_gateway(hub_port, trust, client_authorities=None):
    gateway = Gateway(hub_port, trust)
    with gateway.http:
        async with serving(gateway, client_authorities) as gateway.port:
            gateway.uri = f"ipps://127.0.0.1:{gateway.port}/ipp/print"
            yield gateway


@asynccontextmanager
async def joined_by_gateway(rig, hub, hook=None):
    async with open_gateway(hub.port, hub.trust) as gateway:
        gateway.hook = hook
        await join(rig, hub, gateway.uri, gateway.trust)
        yield gateway
