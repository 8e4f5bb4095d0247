"""The hub: an Infrastructure Printer (PWG 5100.18), with many devices behind one queue."""
