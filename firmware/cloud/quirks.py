"""The ways in which a cloud service may depart from PWG 5100.18."""

from typing import NamedTuple

from firmware.ipp.codes import Op


class Quirks(NamedTuple):
    """How one kind of service behaves. The defaults are the standard's."""

    # The proxy can print without these, and the service may refuse them in any way.
    unreliable_operations: frozenset[Op] = frozenset()
    ipps_means_port_443: bool = False
    always_authenticates: bool = False  # whatever uri-authentication-supported says
    owner_is_user_uri: bool = False  # job-originating-user-name is only for show
    never_reuses_job_ids: bool = False
    lists_jobs_only_whole: bool = False  # Get-Jobs must ask for `all`
    fetches_by_job_uri: bool = False  # and Fetch-Document cannot name formats
    releases_by_fetching: bool = False  # there is no Release-Job
    badge_release_action: str = ""  # a job-release-action that a printer with a reader adds
    refuses_sparse_updates: bool = False
    has_endless_leases: bool = False
    answers_polls_at_once: bool = False  # it has no notify-wait
    has_bare_events: bool = False  # an event does not say whether a job is fetchable
    errs_on_ended_jobs: bool = False  # Update-Job-Status then answers internal-error, for ever
