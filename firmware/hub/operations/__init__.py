"""The hub's IPP operations: a printer's, and those that PWG 5100.18 adds or changes."""
