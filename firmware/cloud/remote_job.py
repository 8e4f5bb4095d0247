"""Requests about one job at a service, and what its state means for the proxy."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from firmware.cloud import job_mapping
from firmware.cloud.claims import Claim
from firmware.cloud.infra_client import Answer, InfraClient, SignedOutError, UnavailableError
from firmware.http.client import ClientError
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.infra import FETCHABLE, RESUMING, STOP_POINT
from firmware.ipp.message import Group, GroupTag, Message
from firmware.printer.jobs.job import SUSPENDED

_ASKED = ["job-state", "job-state-reasons", "job-uuid", "output-device-uuid-assigned"]
# Refusals that can only be about the job. A service that is down can give any of the others.
_ABOUT_THE_JOB = (Status.NOT_POSSIBLE, Status.NOT_FETCHABLE)
PRINTER_STOPPED = "printer-stopped"


class RemoteJobState(NamedTuple):
    """What a service says of a job's state. If it will not say, every field keeps its default."""

    is_gone: bool = False
    is_waiting: bool = False  # no device has accepted it
    is_canceled: bool = False
    by_its_owner: bool = False
    is_suspended: bool = False
    is_resuming: bool = False
    is_ours: bool | None = None
    is_pausing: bool = False  # Pause-Printer asks for it to be stopped (section 4.1.7)
    is_printer_stopped: bool = False  # the service, or as it has heard, this printer


class RemoteJob:
    """A claimed job at the service, as the target of requests."""

    def __init__(self, peer: InfraClient, claim: Claim, lenient: bool = False) -> None:
        """With `lenient`, a request that the job can do without may fail."""
        self._peer = peer
        self._claim = claim
        self._lenient = lenient
        self.target = {"job-id": claim.job_id, "requesting-user-uri": claim.user_uri or None}

    async def ask(
        self, operation: Op, attributes: Mapping[str, Any] | None = None, *groups: Group
    ) -> Answer:
        """Sends a request. Raises ClientError unless the answer is final, and about this job."""
        peer, asked = self._peer, {**self.target, **(attributes or {})}
        answer = await peer.ask(operation, asked, *groups)
        if answer.ok or operation in peer.quirks.unreliable_operations:
            return answer
        if answer.status < Status.INTERNAL_ERROR and answer.status not in _ABOUT_THE_JOB:
            await peer.check_working()
            answer = await peer.ask(operation, asked, *groups)  # it may only just have recovered
        is_expected = operation is Op.UPDATE_JOB_STATUS and peer.quirks.errs_on_ended_jobs
        if answer.is_server_fault and not is_expected:
            raise UnavailableError(f"the service says: {answer.cause}")
        return answer

    async def ask_optional(
        self, operation: Op, attributes: Mapping[str, Any] | None = None, *groups: Group
    ) -> Answer:
        """Sends a request that the job can do without. If lenient, any failure is an answer."""
        try:
            return await self.ask(operation, attributes, *groups)
        except ClientError as error:
            if not self._lenient or isinstance(error, SignedOutError):
                raise
        return Answer(Message(Status.SERVICE_UNAVAILABLE, 0))

    async def state(self) -> RemoteJobState:
        answer = await self.ask_optional(Op.GET_JOB_ATTRIBUTES, {"requested-attributes": _ASKED})
        said = answer.values(GroupTag.JOB)
        is_another = (
            job_mapping.identity(said) not in ("", self._claim.identity) and self._claim.identity
        )
        is_reliable = Op.GET_JOB_ATTRIBUTES not in self._peer.quirks.unreliable_operations
        if is_another or (answer.is_not_found and is_reliable):
            return RemoteJobState(is_gone=True)
        reasons = said.get("job-state-reasons", ())
        suspended = SUSPENDED in reasons
        # Some services show a cancel that is under way by this reason alone.
        stopping = STOP_POINT in reasons and not suspended and PRINTER_STOPPED not in reasons
        assigned = said.get("output-device-uuid-assigned")
        return RemoteJobState(
            is_waiting=FETCHABLE in reasons
            or (said.get("job-state") == JobState.HELD and not assigned),
            is_canceled=stopping
            or said.get("job-state") in (JobState.CANCELED, JobState.ABORTED)
            or any("canceled-by" in reason for reason in reasons),
            by_its_owner=any(reason.endswith("-by-user") for reason in reasons),
            is_suspended=suspended,
            is_resuming=RESUMING in reasons,
            is_ours=assigned.lower() == self._peer.device_uuid.lower() if assigned else None,
            is_pausing=STOP_POINT in reasons and PRINTER_STOPPED in reasons and not suspended,
            is_printer_stopped=PRINTER_STOPPED in reasons,
        )

    async def canceled_documents(self) -> set[int]:
        asked = {"requested-attributes": ["document-number", "document-state"]}
        documents = (await self.ask_optional(Op.GET_DOCUMENTS, asked)).each(GroupTag.DOCUMENT)
        canceled = (each for each in documents if each.get("document-state") == JobState.CANCELED)
        return {each.get("document-number", 0) for each in canceled}
