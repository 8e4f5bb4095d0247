"""Looks up, at a service, a badge's holder and the held jobs that a person could release."""

import json

from firmware.cloud.infra_client import InfraClient, UnavailableError
from firmware.cloud.oauth import Json
from firmware.cloud.service import HeldJob, Service
from firmware.ipp.codes import JobState, Op
from firmware.ipp.message import GroupTag
from firmware.ipp.registry import repair
from firmware.printer.base.user import Role, User

ANYONES_ACTIONS = ("button-press", "job-password")
_LISTED = [
    "job-hold-until",
    "job-hold-until-time",
    "job-id",
    "job-name",
    "job-originating-user-name",
    "job-release-action",
    "job-state",
]


class HeldJobFinder:
    """Finds held jobs (PWG 5100.18 section 8.6), and badge holders by a Platen hub's lookup."""

    async def holder(self, peer: InfraClient, service: Service, card: str) -> User | None:
        return person_named(await self._holder_name(peer, service, card))

    async def find(self, peer: InfraClient, service: Service, by: User, card: str) -> list[HeldJob]:
        """Lists a person's own held jobs; or for a guest, those that anyone may try to release."""
        asked = {
            "output-device-uuid": None,  # that would list only what is assigned to this device
            "requesting-user-name": requesting_name(by),
            "which-jobs": "pending-held",
            "my-jobs": by.authenticated or None,
            "requested-attributes": _LISTED,
        }
        found, is_own_list = [], is_hub(peer) and by.authenticated
        for job in (await peer.ask(Op.GET_JOBS, asked)).each(GroupTag.JOB):
            owner, action = job.get("job-originating-user-name", ""), job.get("job-release-action")
            if action is None or action.startswith("owner-auth"):
                action = "owner-authorized"
            until = job.get("job-hold-until", "no-hold")
            timed = "job-hold-until-time" in job or until not in ("indefinite", "no-hold")
            if is_own_list:  # it includes someone's copy of their job, which only they can release
                owner, is_theirs = by.name, action != "none" or until != "no-hold" or timed
            elif by.authenticated:
                is_theirs = owner == by.name and action != "none"
            else:
                is_theirs = action in ANYONES_ACTIONS
            if is_theirs and "job-id" in job and job.get("job-state") == JobState.HELD:
                what = (job["job-id"], job.get("job-name", "Untitled"), owner, action)
                found.append(HeldJob(service.id, *what, timed=timed, can_be_deleted=is_own_list))
        return found

    async def _holder_name(self, peer: InfraClient, service: Service, card: str) -> str:
        if not peer.is_own(url := peer.described.get("platen-badge-lookup-uri", "")):
            return ""
        body = json.dumps({"badgeId": card}).encode()
        reply = await peer.http.request("POST", url, {"Content-Type": "application/json"}, body)
        if reply.status not in (200, 404):
            raise UnavailableError(f"the hub answered HTTP {reply.status}")
        return Json(reply).text("userName")


def is_hub(peer: InfraClient) -> bool:
    """Whether the service is a Platen hub that signs people in at its printers' panels."""
    return peer.is_own(peer.described.get("platen-sign-in-uri", ""))


def person_named(name: str) -> User | None:
    """The person at the panel whom a service has named, or None if that is no usable name."""
    return User(name, Role.USER, at_panel=True) if name and name == repair(name, 255) else None


def requesting_name(by: User) -> str:
    """The `requesting-user-name` for a person at the panel."""
    return by.name if by.authenticated else User().name
