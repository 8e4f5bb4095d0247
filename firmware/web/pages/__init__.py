"""Importing a module here enters its views in the table of routes."""

from firmware.web.pages import (
    accounting,
    certificate,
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
