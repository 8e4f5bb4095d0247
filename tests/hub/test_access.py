"""Who may do what at the hub."""

import json
from email.utils import formatdate

from firmware.ipp.client import IppClient
from firmware.ipp.codes import Op, Status
from firmware.ipp.message import GroupTag
from firmware.ipp.registry import plain_values
from tests.hub.support import Simulated, open_hub_rig
from tests.support.rig import wire

OF_A_PROXY = [Op(code) for code in range(Op.ACKNOWLEDGE_DOCUMENT, 0x4A) if code != 0x44]


async def test_everything_but_get_printer_attributes_needs_tls_and_signing_in(hub):
    await hub.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"platen-digest-enabled": False})
    described = await hub.guest.printer()
    assert described["printer-uri-supported"] == [hub.secure_uri]
    assert (described["uri-security-supported"], described["uri-authentication-supported"]) == (
        ["tls"],
        ["basic"],
    )
    offered = set(described["operations-supported"])
    assert offered > set(OF_A_PROXY)
    assert Op.REPROCESS_JOB not in offered
    stranger = hub.claiming("admin", secure=True)
    for op in offered - {Op.GET_PRINTER_ATTRIBUTES}:
        assert (await hub.guest(op)).status == 426, op
        assert (await stranger(op)).status == 401, op
    asked = {"platen-sign-in-required": False}
    answer = await hub.admin(Op.SET_PRINTER_ATTRIBUTES, printer=asked)
    assert answer.status == Status.VALUES_NOT_SUPPORTED


async def test_only_the_proxy_that_registered_a_device_acts_for_it(hub, jane):
    device = await hub.simulated()
    other = await hub.simulated(account="other")
    job_id = await jane.print()
    target = {"job_id": job_id, "document_number": 1, "output_device_uuid": device.uuid}
    for caller in (jane, hub.admin, other.caller):
        for op in OF_A_PROXY:
            assert (await caller(op, **target)).status == Status.NOT_AUTHORIZED, (caller.name, op)
    for op in (Op.GET_JOBS, Op.RELEASE_JOB, Op.CREATE_PRINTER_SUBSCRIPTIONS):
        assert (await other.caller(op, **target)).status == Status.NOT_AUTHORIZED, op
    unknown = Simulated(device.caller, device.http)
    assert (await unknown(Op.FETCH_JOB, job_id=job_id)).status == Status.NOT_FOUND
    assert (await unknown(Op.DEREGISTER_OUTPUT_DEVICE)).status == Status.NOT_POSSIBLE
    assert (await device(Op.CANCEL_JOB, job_id=job_id)).status == Status.NOT_AUTHORIZED
    for caller in (jane, device.caller):
        answer = await caller(Op.GET_OUTPUT_DEVICE_ATTRIBUTES, output_device_uuid=device.uuid)
        assert answer.status == Status.NOT_AUTHORIZED

    await device.accept(job_id)
    for op in (Op.FETCH_JOB, Op.ACKNOWLEDGE_JOB, Op.FETCH_DOCUMENT, Op.UPDATE_JOB_STATUS):
        assert (await other(op, job_id=job_id, document_number=1)).status == Status.NOT_POSSIBLE


async def test_a_device_registers_at_the_system(hub):
    await hub.account("proxy", "proxy")
    uuid = "urn:uuid:01234567-89AB-CDEF-FEDC-BA9876543210"
    system = IppClient(hub.secure_uri.replace("print", "system"), hub.http("proxy"))

    async def ask(op, **attributes):
        return await system.send(system.request(op, wire(attributes), target="system-uri"))

    described = plain_values(
        (await ask(Op.GET_SYSTEM_ATTRIBUTES)).group(GroupTag.SYSTEM).attributes
    )
    assert Op.REGISTER_OUTPUT_DEVICE in described["operations-supported"]
    for _ in range(2):
        answer = await ask(Op.REGISTER_OUTPUT_DEVICE, output_device_uuid=uuid)
        queue = plain_values(answer.group(GroupTag.PRINTER).attributes)
        assert queue["printer-xri-supported"][0]["xri-uri"] == hub.secure_uri
        assert queue["printer-state"] == 5
    assert (await hub.guest.printer())["output-device-uuid-supported"] == [uuid.lower()]
    assert (await ask(Op.REGISTER_OUTPUT_DEVICE)).code == Status.BAD_REQUEST
    for wrong in ({"output_device_uuid": "urn:x"}, {"printer_service_type": ["faxout"]}):
        answer = await ask(Op.REGISTER_OUTPUT_DEVICE, **{"output_device_uuid": uuid, **wrong})
        assert answer.code == Status.VALUES_NOT_SUPPORTED


async def test_static_resources(tmp_path):
    async with open_hub_rig(tmp_path) as hub:
        device, other = await hub.simulated(), await hub.simulated(account="other")
        await hub.user("jane")

        async def described(name):
            return (await device.ok(Op.GET_PRINTER_ATTRIBUTES))[f"printer-static-resource-{name}"]

        folder = await described("directory-uri")
        assert folder == hub.url(f"/ipp/resource/{device.uuid[9:]}")
        url, put = f"{folder}/icon.png", device.http.request
        assert (await put("PUT", url, body=b"x" * 3000)).status == 201
        assert await described("k-octets-free") == await described("k-octets-supported") - 3
        for http, status in ((hub.http(), 401), (hub.http("jane"), 403), (other.http, 403)):
            for method in ("PUT", "DELETE"):
                assert (await http.request(method, url, body=b"y")).status == status
        long_ago = {"If-Unmodified-Since": formatdate(0, usegmt=True)}
        assert (await put("PUT", url, long_ago, b"y")).status == 412
        assert (await put("PUT", url, body=b"new")).status == 204
        assert (await put("PUT", f"{folder}/big.icc", body=bytes(2 << 20))).status == 413
        assert (await put("PUT", f"{folder}/a%2Fb.png", body=b"y")).status == 404
        assert (await put("PUT", f"{folder}/page.html", body=b"<script>")).status == 201
        page = await hub.http().request("GET", f"{folder}/page.html")
        assert page.headers["content-type"] == "application/octet-stream"
        assert (await put("DELETE", f"{folder}/page.html")).status == 204
        assert (await put("GET", f"{folder}/page.html")).status == 404
    async with open_hub_rig(tmp_path) as hub:
        url = hub.url(f"/ipp/resource/{device.uuid[9:]}/icon.png")
        reply = await hub.http().request("GET", url)
        assert (reply.body, reply.headers["content-type"]) == (b"new", "image/png")
        await hub.signed_in("proxy").ok(Op.DEREGISTER_OUTPUT_DEVICE, output_device_uuid=device.uuid)
        assert (await hub.http().request("GET", url)).status == 404


async def test_only_a_proxy_looks_badges_up(hub):
    await hub.user("lisa", cards=["04:A2:B3"])
    device = await hub.simulated()

    async def look(http, body):
        return await http.request("POST", hub.url("/badges/lookup"), body=body)

    assert (
        json.loads((await look(device.http, b'{"badgeId": "04a2b3"}')).body)["userName"] == "lisa"
    )
    assert (await look(device.http, b'{"badgeId": "99"}')).status == 404
    assert (await look(device.http, b"[1]")).status == 400
    assert (await look(hub.http("lisa"), b'{"badgeId": "04a2b3"}')).status == 403
    assert (await look(hub.http(), b'{"badgeId": "04a2b3"}')).status == 401
