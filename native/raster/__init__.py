"""The raster pipeline, in C, and its wrappers. docs/architecture.md follows a page through it.

- codecs: reading PWG Raster and URF, PWG Raster's page header, and PNG's row filters.
- stages: the steps that a picture's rows pass: grey, mirror, scale, turn, compose and halftone.
- kernels: the inner loops, in scalar, AVX2 and NEON forms, and run-length coding.
- pdfium: drawing a PDF page through PDFium, with fast paths for text and images.
- ipc: the channel from a worker, the delivery of its lines to an engine, and the sandbox.

Public:
- `pipeline`: pictures and their stages, and a worker's end of the channel.
- `delivery`: the main process's end of the channel, and `delivery.Sink`.
- `pdf`: PDF pages as pictures.
- `pwg_file.PwgFile`: a sink that writes a file.
- `sandbox`: Landlock and seccomp.
"""

from native.raster.delivery import Sink
from native.raster.pwg_file import PwgFile

__all__ = ["PwgFile", "Sink"]
