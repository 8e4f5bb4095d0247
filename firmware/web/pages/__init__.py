"""The site's pages, a module for each part. Importing one enters its views in the route table.

Public: nothing. The site imports this package only to fill that table.
"""

from firmware.web.pages import (
    accounting,
    certificate,
    cloud,
    devices,
    jobs,
    log,
    metrics,
    panel,
    policy,
    printing,
    settings,
    signing_in,
    status,
    system,
    tray,
    trays,
    users,
)

__all__ = [
    "accounting",
    "certificate",
    "cloud",
    "devices",
    "jobs",
    "log",
    "metrics",
    "panel",
    "policy",
    "printing",
    "settings",
    "signing_in",
    "status",
    "system",
    "tray",
    "trays",
    "users",
]
