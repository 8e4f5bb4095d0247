"""The hardware abstraction layer: C headers, drivers and their wrappers."""

import firmware.compat  # noqa: F401
