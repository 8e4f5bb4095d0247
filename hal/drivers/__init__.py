"""The built-in drivers: shared libraries named KIND_NAME, and the parts that go through pyusb."""
