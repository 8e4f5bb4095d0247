"""The C core, with thin cffi wrappers."""

import firmware.compat  # noqa: F401
