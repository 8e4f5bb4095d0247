"""The outputs, to which a Printer's jobs go once they have been admitted and checked.

Each implements the interface in `firmware.printer.processing.output`.

Public: `raster`, which prints on an engine, and `fleet`, whose devices fetch jobs from a hub.
`engines` opens a board's engine, and `ipp` prints on a driverless printer.
"""
