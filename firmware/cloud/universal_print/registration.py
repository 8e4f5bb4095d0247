"""Where Universal Print differs from the standard: its quirks, sign-in, badges and held jobs."""

import hashlib
from collections.abc import Mapping
from typing import Any

from firmware.cloud.held_jobs import HeldJobFinder
from firmware.cloud.infra_client import InfraClient
from firmware.cloud.oauth import Json, Show, Token
from firmware.cloud.quirks import Quirks
from firmware.cloud.registration import DeviceIdentity, Registration
from firmware.cloud.service import HeldJob, Service
from firmware.cloud.session_records import QueueIdentity
from firmware.cloud.universal_print import enrolment
from firmware.http.credentials import Bearer, Credentials
from firmware.ipp.codes import Op, Status
from firmware.ipp.message import GroupTag
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import User

QUIRKS = Quirks(
    unreliable_operations=frozenset(
        (
            Op.ACKNOWLEDGE_DOCUMENT,
            Op.CANCEL_SUBSCRIPTION,
            Op.GET_DOCUMENTS,
            Op.GET_JOB_ATTRIBUTES,
            Op.GET_PRINTER_ATTRIBUTES,
            Op.GET_SUBSCRIPTIONS,
            Op.RENEW_SUBSCRIPTION,
            Op.UPDATE_ACTIVE_JOBS,
            Op.UPDATE_DOCUMENT_STATUS,
        )
    ),
    ipps_means_port_443=True,
    always_authenticates=True,
    owner_is_user_uri=True,
    never_reuses_job_ids=True,
    lists_jobs_only_whole=True,
    fetches_by_job_uri=True,
    releases_by_fetching=True,
    badge_release_action="owner-authorized-badge",
    refuses_sparse_updates=True,
    has_endless_leases=True,
    answers_polls_at_once=True,
    has_bare_events=True,
    errs_on_ended_jobs=True,
)


def check_sign_in(client_id: str, has_another: bool) -> None:
    """Refuses the details of a new service unless they are an application's client id alone."""
    if not client_id or has_another:
        message = "Universal Print takes its application's client id, and no other sign-in."
        raise Refusal(Status.BAD_REQUEST, message)


class UniversalPrintJobFinder(HeldJobFinder):
    """Finds the jobs that Universal Print keeps for a user, whom it knows by a `mailto:` URI."""

    async def find(self, peer: InfraClient, service: Service, by: User, card: str) -> list[HeldJob]:
        """Lists a signed-in person's jobs.

        An account whose name is a user principal name is that user; otherwise the badge says who.
        """
        is_principal = by.authenticated and "@" in by.name
        person = by if is_principal else card and await self.holder(peer, service, card)
        if not person or not by.authenticated:
            return []
        uri, action = f"mailto:{person.name}", "owner-authorized"
        asked = {
            "requesting-user-uri": uri,
            "which-jobs": "fetchable",
            "my-jobs": True,
            "requested-attributes": ["all"],
        }
        return [
            HeldJob(
                service.id, job["job-id"], job.get("job-name", "Untitled"), by.name, action, uri
            )
            for job in (await peer.ask(Op.GET_JOBS, asked)).each(GroupTag.JOB)
            if "job-id" in job
        ]

    async def _holder_name(self, peer: InfraClient, service: Service, card: str) -> str:
        if service.registration is None:
            return ""
        uri = await enrolment.look_badge_up(peer.http, service.registration, card)
        return uri.removeprefix("mailto:")


class UniversalPrintRegistration(Registration):
    """A registration that an administrator approves once, and that a certificate then proves."""

    held_jobs = UniversalPrintJobFinder()
    removal_advice = "and erased the printer's key. Delete the printer in the portal too."
    _unsaved: dict[str, Any] | None = None  # a new registration, for which the disk had no room
    _is_deleted = False

    def queue_identity(self, described: Mapping[str, Any]) -> QueueIdentity:
        """Each registration makes a new printer there, with its own certificate and job ids."""
        certificate = (self.service.registration or {}).get("certificate", "")
        return QueueIdentity(hashlib.sha256(certificate.encode()).hexdigest())

    async def signed_out(self) -> None:
        if self._is_deleted:
            await self.remember(registration=None)

    async def connect(self, device_identity: DeviceIdentity, show: Show) -> InfraClient:
        if (enrolled := self.service.registration) is None:
            enrolled = self._unsaved = self._unsaved or await enrolment.register(
                self._unsigned, self.service, *device_identity, show
            )
            await self.remember(registration=enrolled, subscription=None)
        return InfraClient(
            self._http,
            enrolment.printer_uri(enrolled, "print_svc_url"),
            f"urn:uuid:{enrolled['cloud_device_id']}",
            events_uri=enrolment.printer_uri(enrolled, "notification_url"),
            quirks=QUIRKS,
        )

    def _credentials(self) -> Credentials:
        return Bearer(Token(self._device_token))

    async def _device_token(self) -> Json:
        service = self.service
        if service.registration is None:
            raise enrolment.RegistrationGoneError
        try:
            return await enrolment.device_token(
                self._unsigned, service.client_id, service.registration
            )
        except enrolment.RegistrationGoneError:
            self._is_deleted = True
            raise
