"""Access rights: who may do what, whether by IPP, the panel, the web page or the cloud."""

from firmware.ipp.codes import Status
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import Role, User
from firmware.printer.jobs.job import Job
from firmware.printer.jobs.release import Protection


def denied(user: User, what: str) -> Refusal:
    """The Refusal for a missing right. A guest is asked to sign in; anyone else is told no."""
    if not user.authenticated:
        return Refusal(Status.NOT_AUTHENTICATED, f"Sign in to {what}.")
    return Refusal(Status.NOT_AUTHORIZED, f"{user.name} may not {what}.")


def require_sign_in(user: User, what: str) -> None:
    if not user.authenticated:
        raise denied(user, what)


def require_operator(user: User, what: str) -> None:
    if not user.is_operator:
        raise denied(user, what)


def require_admin(user: User, what: str) -> None:
    if user.role is not Role.ADMIN:
        raise denied(user, what)


def is_same(user: User, name: str, authenticated: bool) -> bool:
    """Whether the user is the owner with this name.

    A claimed name never gives access to what was made by someone who signed in.
    """
    if not user.authenticated and (authenticated or user.at_panel):
        return False
    return user.name == name


def owns(user: User, job: Job) -> bool:
    return is_same(user, job.owner, job.authenticated)


def account_of(job: Job) -> str:
    """The name under which a job's sides and room are counted. All guests share one."""
    return job.owner if job.authenticated else ""


def may_manage(user: User, job: Job) -> bool:
    """Whether the user is the job's owner or an operator."""
    return user.is_operator or owns(user, job)


def require_manager(user: User, job: Job, what: str) -> None:
    if not may_manage(user, job):
        raise denied(user, f"{what} job {job.id}, which is someone else's")


def may_stop_at_panel(user: User, job: Job) -> bool:
    """Whether being at the panel lets the user stop this job, or approve its proof.

    Whoever stands at the printer can see its paper, and could pull the plug.
    """
    private = job.authenticated and job.protection is not None
    is_under_way = job.is_running or job.awaits_paper
    return user.at_panel and (is_under_way or (job.awaits_approval and not private))


def may_reprint(user: User, job: Job) -> bool:
    """Whether the user may print the job again (PWG 5100.11 Table 6).

    An operator can delete someone else's stored job, but has no special right to print it.
    """
    if owns(user, job):
        return True
    if job.storage is None:
        return user.is_operator and job.parent is None  # a copy may be of a private stored job
    access = job.storage["job-storage-access"]
    shared = access == "public" or (
        access == "group" and job.storage["job-storage-group"] in user.groups
    )
    return shared and job.is_stored


def protection_of_copy(user: User, job: Job) -> Protection | None:
    """The protection that this user's copy of the job inherits.

    A release action that only the printer's default put on a stored job does not undo its sharing.
    """
    is_shared = job.is_stored and not owns(user, job) and may_reprint(user, job)
    return None if is_shared and job.protected_by_default else job.protection


def is_theirs_to_release(user: User, job: Job) -> bool:
    """Whether the job is the user's, or a copy that only they can release."""
    if job.protection and job.awaits_release and job.release_action == "owner-authorized":
        return user.authenticated and user.name == job.protection.owner
    return owns(user, job)


def may_see(user: User, job: Job) -> bool:
    """Whether the job's name and owner may be shown."""
    if may_manage(user, job):
        return True
    if (lock := protection_of_copy(user, job)) and lock.action == "owner-authorized":
        return user.authenticated and user.name == lock.owner
    # To release a job by button or password, one must be able to find it.
    at_hand = job.awaits_release or (job.awaits_approval and may_stop_at_panel(user, job))
    return (user.at_panel and at_hand) or (job.is_stored and may_reprint(user, job))
