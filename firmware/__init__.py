"""Platen, the printer service."""

import firmware.compat  # noqa: F401

__version__ = "0.1.0"
