"""Requests about one job at a service, and what its state means for the proxy."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from firmware.cloud import job_mapping
from firmware.cloud.claims import Claim
from firmware.cloud.infra_client import Answer, InfraClient
from firmware.ipp.codes import JobState, Op, Status
from firmware.ipp.infra import FETCHABLE, RESUMING, STOP_POINT
from firmware.ipp.message import Group, GroupTag
from firmware.printer.jobs.job import SUSPENDED

_ASKED = ["job-state", "job-state-reasons", "job-uuid", "output-device-uuid-assigned"]


class RemoteJobState(NamedTuple):
    """What a service says of a job's state. If it will not say, every field keeps its default."""

    is_gone: bool = False
    is_waiting: bool = False  # no device has accepted it
    is_canceled: bool = False
    by_its_owner: bool = False
    is_suspended: bool = False
    is_resuming: bool = False
    is_ours: bool | None = None


class RemoteJob:
    """A claimed job at the service, as the target of requests."""

    def __init__(self, peer: InfraClient, claim: Claim) -> None:
        self._peer = peer
        self._claim = claim
        self.target = {"job-id": claim.job_id, "requesting-user-uri": claim.user_uri or None}

    async def ask(
        self, operation: Op, attributes: Mapping[str, Any] | None = None, *groups: Group
    ) -> Answer:
        return await self._peer.ask(operation, {**self.target, **(attributes or {})}, *groups)

    async def state(self) -> RemoteJobState:
        answer = await self.ask(Op.GET_JOB_ATTRIBUTES, {"requested-attributes": _ASKED})
        said = answer.values(GroupTag.JOB)
        is_another = (
            job_mapping.identity(said) not in ("", self._claim.identity) and self._claim.identity
        )
        is_reliable = Op.GET_JOB_ATTRIBUTES not in self._peer.quirks.unreliable_operations
        is_unknown = answer.status in (Status.NOT_FOUND, Status.GONE)
        if is_another or (is_unknown and is_reliable):
            return RemoteJobState(is_gone=True)
        reasons = said.get("job-state-reasons", ())
        suspended = SUSPENDED in reasons
        # Some services show a cancel that is under way by this reason alone.
        stopping = STOP_POINT in reasons and not suspended and "printer-stopped" not in reasons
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
        )

    async def canceled_documents(self) -> set[int]:
        asked = {"requested-attributes": ["document-number", "document-state"]}
        documents = (await self.ask(Op.GET_DOCUMENTS, asked)).each(GroupTag.DOCUMENT)
        canceled = (each for each in documents if each.get("document-state") == JobState.CANCELED)
        return {each.get("document-number", 0) for each in canceled}
