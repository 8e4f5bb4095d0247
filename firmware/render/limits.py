"""Limits on a document's pages, time and memory. docs/reference/limits.md lists them."""

MIB = 1024 * 1024

# Past one of these the job fails.
PAGES = 100_000
SECONDS = 300.0  # to inspect a document, or to draw a side
WORKER_MEMORY = 768 * MIB
PHOTO_PIXELS = 300_000_000
PHOTO_SIDE = 65_535
GUNZIPPED_BYTES = 4096 * MIB

# These only trade speed or resolution for memory.
WORKERS = 4
DRAWN_AHEAD = 24 * MIB  # packed lines, among all of a job's workers
KEPT_FOR_COPIES = 16 * MIB
PICTURE_MEMORY = 72 * MIB  # decoded photos on one side
TURNING_MEMORY = 18 * MIB  # raster being turned by a quarter, on one side
