"""The C core, with thin cffi wrappers.

Public: `ipp`, the IPP codec, and `raster`, the raster pipeline.
"""

import firmware.compat  # noqa: F401
