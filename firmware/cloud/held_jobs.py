"""Looks up, at a service, a badge's holder and the held jobs that a person could release."""

import json

from firmware.cloud.infra_client import InfraClient
from firmware.cloud.oauth import Json
from firmware.cloud.service import HeldJob, Service
from firmware.ipp.codes import JobState, Op
from firmware.ipp.message import GroupTag
from firmware.ipp.registry import repair
from firmware.printer.base.user import Role, User

ANYONES_ACTIONS = ("button-press", "job-password")
_LISTED = ["job-id", "job-name", "job-originating-user-name", "job-release-action", "job-state"]


class HeldJobFinder:
    """Finds held jobs (PWG 5100.18 section 8.6), and badge holders by a Platen hub's lookup."""

    async def holder(self, peer: InfraClient, service: Service, card: str) -> User | None:
        name = await self._holder_name(peer, service, card)
        return User(name, Role.USER, at_panel=True) if name and name == repair(name, 255) else None

    async def find(self, peer: InfraClient, service: Service, by: User, card: str) -> list[HeldJob]:
        """Lists a person's own held jobs; or for a guest, those that anyone may try to release."""
        asked = {
            "output-device-uuid": None,  # that would list only what is assigned to this device
            "requesting-user-name": requesting_name(by),
            "which-jobs": "pending-held",
            "my-jobs": by.authenticated or None,
            "requested-attributes": _LISTED,
        }
        found = []
        for job in (await peer.ask(Op.GET_JOBS, asked)).each(GroupTag.JOB):
            owner, action = job.get("job-originating-user-name", ""), job.get("job-release-action")
            if action is None or action.startswith("owner-auth"):
                action = "owner-authorized"
            is_theirs = (
                owner == by.name and action != "none"
                if by.authenticated
                else action in ANYONES_ACTIONS
            )
            if is_theirs and "job-id" in job and job.get("job-state") == JobState.HELD:
                name = job.get("job-name", "Untitled")
                found.append(HeldJob(service.id, job["job-id"], name, owner, action))
        return found

    async def _holder_name(self, peer: InfraClient, service: Service, card: str) -> str:
        if not peer.is_own(url := peer.described.get("platen-badge-lookup-uri", "")):
            return ""
        body = json.dumps({"badgeId": card}).encode()
        reply = await peer.http.request("POST", url, {"Content-Type": "application/json"}, body)
        return Json(reply).text("userName") if reply.status == 200 else ""


def requesting_name(by: User) -> str:
    """The `requesting-user-name` for a person at the panel."""
    return by.name if by.authenticated else User().name
