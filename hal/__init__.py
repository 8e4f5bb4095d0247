"""The hardware abstraction layer: C headers, drivers and their wrappers."""
