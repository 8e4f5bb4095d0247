"""Puts the packages together as a running service: a printer or a hub.

Public: `device.open_device`, with `device.Options` and `device.Device`; `hub.open_hub`; and
`system.System`, on which both run.
"""
