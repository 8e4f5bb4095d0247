"""The built-in drivers, which are compiled to shared libraries named KIND_NAME in this folder.

- engine: the virtual, stream and absent engines; engine/stream has page languages and transports.
- console: the virtual panel, and the Linux one of a framebuffer and input devices.
- reader: the virtual, keyboard-style and CCID badge readers.
- storage: storage on a mounted file system.
- usb: the Python halves of the USB printer and CCID drivers, which go through pyusb.
- filter: a library that is preloaded into the programs of Debian's printer drivers.
- common: C that the drivers share: small helpers, and access to Linux input devices.

Public: `usb`. The libraries are loaded by name, through the wrappers in hal.
"""
