"""The network side of the hub, an Infrastructure Printer (PWG 5100.18) with many devices.

It has the hub's IPP operations and description, and adapts tickets and documents to the device that
fetches them. The state of devices and their jobs is in `firmware.output.fleet`.

Public: `http_handler.HubHttpHandler`, `conversion.Converter` and `operations`, from which the
service builds a hub.
"""
