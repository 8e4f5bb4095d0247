"""A mock of Microsoft Universal Print, strict about what its documents and samples say.

It has three hosts, all on loopback: sign-in with registration, jobs, and events. A request that
breaks a rule is refused, and kept in `complaints`.
"""

import base64
import datetime
import json
import secrets
import uuid
from contextlib import asynccontextmanager
from urllib.parse import parse_qsl

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from firmware.http.messages import Response
from firmware.ipp import codec
from firmware.ipp.codes import Op, Status
from firmware.ipp.message import GroupTag
from tests.cloud.support import answer, identity, serving, values

CLIENT_ID = "11111111-2222-3333-4444-555555555555"
RESOURCE = "resource-of-the-print-service"
FORM = "application/x-www-form-urlencoded"
FIRST_JOB = 48_000_001


def reply(status, kind="application/json", **members):
    return Response(status, {"Content-Type": kind}, json.dumps(members).encode())


def unpadded(text):
    assert "=" not in text
    return base64.urlsafe_b64decode(text + "==")


class UniversalPrint:
    def __init__(self):
        self.complaints, self.tokens, self.nonces = [], set(), set()
        self.approved = self.deleted = False
        self.registration_errors = []  # answers to give first
        self.cloud_id, self.certificate, self.registered = str(uuid.uuid4()), None, None
        self.attributes, self.jobs, self.events, self.badges = {}, {}, [], {}
        self.events_are_down, self.polls = False, 0
        self.poll_errors, self.event_errors = [], []
        self.codes = self.subscriptions = 0
        self.token_type, self.certificate_days = "Bearer", 20

    @property
    def settings(self):
        """Every endpoint, so that no default is ever used."""
        return {
            "client_id": CLIENT_ID,
            "login_url": f"{self.login}/organizations/oauth2/v2.0",
            "register_url": f"{self.login}/api/v1.0/register",
            "trust": identity().certificate,
        }

    def submit(self, pdf, owner="ann@example.com", held=False, **ticket):
        job_id = FIRST_JOB + len(self.jobs)
        self.jobs[job_id] = {"pdf": pdf, "owner": f"mailto:{owner}", "held": held, "state": 3}
        self.jobs[job_id] |= {"ticket": ticket, "acknowledged": False, "reports": 0}
        self.events += [] if held else [job_id]
        return job_id

    def strictly(self, handler):
        async def handle(request):
            try:
                assert request.client_certificate is None
                return handler(request, await request.read_all(1 << 20))
            except Exception as error:
                self.complaints.append(error)
                return Response(400)

        return handle

    def sign_in_host(self, request, body):
        if request.path == "/api/v1.0/register":
            assert request.headers["authorization"] == "Bearer token-of-the-administrator"
            return self.register(request, body) if request.method == "POST" else self.poll(request)
        assert (request.method, request.content_type) == ("POST", FORM)
        assert "authorization" not in request.headers
        form = dict(parse_qsl(body.decode(), strict_parsing=True))
        if request.path == "/organizations/oauth2/v2.0/devicecode":
            assert form == {
                "client_id": CLIENT_ID,
                "scope": "https://print.print.microsoft.com/.default",
            }
            self.codes += 1
            code = {"device_code": "D", "user_code": "WDJB-MJHT", "expires_in": 900, "interval": 0}
            return reply(200, verification_uri=f"{self.login}/devicelogin", **code)
        if request.path == "/organizations/oauth2/v2.0/token":
            grant = "urn:ietf:params:oauth:grant-type:device_code"
            assert form == {"grant_type": grant, "client_id": CLIENT_ID, "device_code": "D"}
            if not self.approved:
                return reply(400, error="authorization_pending")
            token = {"access_token": "token-of-the-administrator", "token_type": self.token_type}
            return reply(200, expires_in=3599, **token)
        assert request.path == "/tenant/oauth2/token"
        if form == {"grant_type": "srv_challenge", "windows_api_version": "2.0"}:
            self.nonces.add(nonce := secrets.token_urlsafe())
            return reply(200, "text/html", Nonce=nonce)
        return self.device_token(form)

    def register(self, request, body):
        assert request.content_type == "application/json"
        self.registered = asked = json.loads(body)
        members = {"name", "manufacturer", "model", "device_id", "device_type"}
        assert set(asked) == {*members, "certificate_request"}
        assert (str(uuid.UUID(asked["device_id"])), asked["device_type"]) == (
            asked["device_id"],
            "printer",
        )
        given = asked["certificate_request"]
        assert (set(given), given["type"]) == ({"type", "data", "transport_key"}, "pkcs10")
        csr = x509.load_der_x509_csr(base64.b64decode(given["data"], validate=True))
        assert csr.is_signature_valid
        assert csr.signature_algorithm_oid == x509.SignatureAlgorithmOID.RSA_WITH_SHA256
        assert (csr.public_key().key_size, len(csr.extensions)) == (2048, 0)
        public = csr.public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
        assert base64.b64decode(given["transport_key"], validate=True) == public
        if self.registration_errors:
            return self.registration_errors.pop(0)
        now = datetime.datetime.now(datetime.UTC)
        self.certificate = x509.CertificateBuilder(
            csr.subject,
            csr.subject,
            csr.public_key(),
            1,
            now,
            now + datetime.timedelta(days=self.certificate_days),
        ).sign(ec.generate_private_key(ec.SECP256R1()), hashes.SHA256())
        if self.deleted:  # it is a new printer, whose job ids start again
            self.cloud_id, self.jobs, self.events = str(uuid.uuid4()), {}, []
        self.deleted, self.polls = False, 0
        return reply(202, registration_id="R 1&", interval=0)

    def poll(self, request):
        assert request.query == {"registration_id": "R 1&"}
        if self.poll_errors:
            return self.poll_errors.pop(0)
        self.polls += 1
        if self.polls == 1:
            return reply(202, interval=0)
        return reply(
            200,
            cloud_device_id=self.cloud_id,
            certificate=self.certificate.public_bytes(Encoding.PEM).decode(),
            device_token_url=f"{self.login}/tenant/oauth2/token",
            mcp_svc_resource_id=RESOURCE,
            print_svc_url=f"https://{self.print_host}/",
            notification_url=f"https://{self.event_host}",
        )

    def device_token(self, form):
        assert set(form) == {"grant_type", "request"}
        assert form["grant_type"] == "urn:ietf:params:oauth:grant-type:jwt-bearer"
        signed, _, signature = form["request"].rpartition(".")
        header, claims = (json.loads(unpadded(part)) for part in signed.split("."))
        der = base64.b64encode(self.certificate.public_bytes(Encoding.DER)).decode()
        assert header == {"alg": "RS256", "typ": "JWT", "x5c": der}
        self.certificate.public_key().verify(
            unpadded(signature), signed.encode(), padding.PKCS1v15(), hashes.SHA256()
        )
        self.nonces.remove(claims.pop("request_nonce"))
        assert claims == {
            "grant_type": "device_token",
            "resource": RESOURCE,
            "client_id": CLIENT_ID,
            "redirect_uri": "https://login.microsoftonline.com/common/oauth2/nativeclient",
            "iss": self.cloud_id,
        }
        if self.deleted:
            return reply(400, error="invalid_grant", suberror="device_authentication_failed")
        self.tokens.add(token := secrets.token_urlsafe())
        return reply(200, access_token=token, expires_in="3599")

    def read_ipp(self, request, body, host):
        message = codec.decode(body)
        asked, path = values(message), f"/printers/{self.cloud_id}"
        assert (message.version, request.path) == ((2, 0), path)
        assert asked["printer-uri"] == f"ipps://{host}{path}"
        assert asked["output-device-uuid"] == f"urn:uuid:{self.cloud_id}"
        return message, asked

    def is_signed_in(self, request):
        return request.headers.get("authorization", "").removeprefix("Bearer ") in self.tokens

    def job_host(self, request, body):
        if not self.is_signed_in(request):
            return Response(401)
        if request.path == "/api/v2.0/badges/lookup":
            card = json.loads(body)["badgeId"]
            known = card in self.badges
            return reply(200, badgeId=card, userURI=self.badges[card]) if known else reply(404)
        message, asked = self.read_ipp(request, body, self.print_host)
        assert message.code not in (Op.RELEASE_JOB, Op.REGISTER_OUTPUT_DEVICE, Op.GET_NOTIFICATIONS)
        if message.code == Op.UPDATE_OUTPUT_DEVICE_ATTRIBUTES:
            assert not any("." in each.name for each in message.groups[1].attributes)
            self.attributes |= values(message, GroupTag.PRINTER)
            return answer(message)
        assert self.attributes, "the attributes come before anything else"
        if message.code == Op.GET_JOBS:
            assert (asked["which-jobs"], asked["requested-attributes"]) == ("fetchable", ["all"])
            whose = asked["requesting-user-uri"] if asked.get("my-jobs") else None
            listed = [
                (GroupTag.JOB, {"job-id": job_id, "job-name": "Report"})
                for job_id, job in self.jobs.items()
                if not job["acknowledged"] and (job["owner"] == whose if whose else not job["held"])
            ]
            return answer(message, 0, *listed)
        if message.code in (
            Op.FETCH_JOB,
            Op.ACKNOWLEDGE_JOB,
            Op.FETCH_DOCUMENT,
            Op.UPDATE_JOB_STATUS,
        ):
            return self.job_operation(message, asked, self.jobs[asked["job-id"]])
        # Nothing is known of the other operations, so each fails in another way.
        if message.code in (Op.ACKNOWLEDGE_DOCUMENT, Op.UPDATE_ACTIVE_JOBS):
            return Response(400 if message.code == Op.ACKNOWLEDGE_DOCUMENT else 500)
        is_query = message.code == Op.GET_JOB_ATTRIBUTES
        return answer(message, Status.NOT_FOUND if is_query else Status.OPERATION_NOT_SUPPORTED)

    def job_operation(self, message, asked, job):
        uri = f"ipps://{self.print_host}/jobs/{asked['job-id']}"
        assert not job["held"] or asked["requesting-user-uri"] == job["owner"]
        if message.code == Op.FETCH_JOB:
            if job["acknowledged"]:
                return answer(message, Status.NOT_POSSIBLE)
            owner = {"job-originating-user-name": "admin", "job-originating-user-uri": job["owner"]}
            return answer(message, 0, (GroupTag.JOB, {"job-uri": uri, **owner, **job["ticket"]}))
        if message.code == Op.ACKNOWLEDGE_JOB:
            job["acknowledged"] = True
            return answer(message)
        assert job["acknowledged"]
        if message.code == Op.FETCH_DOCUMENT:
            assert (asked["document-number"], asked["job-uri"]) == (1, uri)
            assert asked.keys().isdisjoint({"document-format-accepted", "compression-accepted"})
            return answer(message, data=job["pdf"], document_format="application/pdf")
        if job["state"] >= 7:
            job["reports"] += 1
            return answer(message, Status.INTERNAL_ERROR)
        job["state"] = values(message, GroupTag.JOB)["output-device-job-state"]
        return answer(message)

    def notification_host(self, request, body):
        if self.events_are_down or not self.is_signed_in(request):
            return Response(502 if self.events_are_down else 401)
        message, asked = self.read_ipp(request, body, self.event_host)
        if message.code == Op.CREATE_PRINTER_SUBSCRIPTIONS:
            template = values(message, GroupTag.SUBSCRIPTION)
            assert (template["notify-pull-method"], template["notify-lease-duration"]) == (
                "ippget",
                0,
            )
            self.subscriptions += 1
            return answer(message, 0, (GroupTag.SUBSCRIPTION, {"notify-subscription-id": 7}))
        if message.code != Op.GET_NOTIFICATIONS:
            return answer(message, Status.OPERATION_NOT_SUPPORTED)
        assert (asked["notify-subscription-ids"], "notify-wait" in asked) == ([7], False)
        if self.event_errors:
            error = self.event_errors.pop(0)
            return error if isinstance(error, Response) else answer(message, error)
        events = [
            (GroupTag.EVENT_NOTIFICATION, {"notify-sequence-number": number, "job-id": job_id})
            for number, job_id in enumerate(self.events, start=1)
            if number >= asked["notify-sequence-numbers"][0]
        ]
        return answer(message, 0, *events, notify_get_interval=0)


@asynccontextmanager
async def open_universal_print():
    mock = UniversalPrint()
    async with (
        serving(mock.strictly(mock.sign_in_host)) as login,
        serving(mock.strictly(mock.job_host)) as jobs,
        serving(mock.strictly(mock.notification_host)) as events,
    ):
        mock.login = f"https://127.0.0.1:{login}"
        mock.print_host, mock.event_host = f"127.0.0.1:{jobs}", f"127.0.0.1:{events}"
        try:
            yield mock
        finally:
            if mock.complaints:
                raise mock.complaints[0]
