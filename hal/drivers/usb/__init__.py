"""The parts of the built-in drivers that reach USB devices through pyusb.

Public:
- `bus`: `bus.interfaces` finds devices, and `bus.UsbWorker` serves one.
- `printer`: USB printers, with `printer.UsbPrinter` and `printer.device_id`.
- `ccid`: smart card readers, with `ccid.CcidReader`.
"""
