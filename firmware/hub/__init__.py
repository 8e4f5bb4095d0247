"""The PWG 5100.18 Infrastructure Printer."""
