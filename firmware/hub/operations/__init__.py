"""The hub's IPP operations: a printer's, and those that PWG 5100.18 adds or changes.

Public: `table.HubParts`, `table.table_for` and `table.cups_table`. Importing `devices`, `jobs` and
`panel` registers their operations in that table.
"""
