"""The hardware abstraction layer: C headers, drivers and their wrappers.

Public:
- `engine`, `console`, `reader` and `storage`: the wrapper for each kind of driver.
- `driver.DriverError`: raised when a driver cannot be used.
- `drivers`: its USB modules, for probing hardware.

A driver's own interface is the C headers in include/platen.
"""

import firmware.compat  # noqa: F401
