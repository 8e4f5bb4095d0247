"""The parts of the built-in drivers that reach USB devices through pyusb.

Public:
- `bus`: `bus.interfaces` finds devices, and `bus.UsbWorker` serves one.
- `printer`: USB printers, with `printer.UsbPrinter`, `printer.attached_printers`,
  `printer.speaks_ipp` and `printer.device_id`. Their oddities are listed in quirks.toml.
- `ccid`: smart card readers, with `ccid.CcidReader`.
"""
