"""Platen, open printer firmware: an IPP printer, or a hub for many of them.

`printer` is the model, `output` takes its jobs, and `service` puts the packages together.

Public: `cli`, the platen command. Each package lists what is public in its own docstring.
"""

import firmware.compat  # noqa: F401

__version__ = "0.1.0"
