"""The printer's IPP server: the HTTP endpoint, and the operations, one module per family.

Public:
- For serving IPP: `endpoint.Endpoint`, `endpoint.is_for_ipp` and `resources`.
- For adding operations, as the hub does: `table`, `request`, `describer`, `queries.listed`,
  `queries.selected`, `streaming`, `printing.password_of`, `documents.DOCUMENT` and
  `cups_operations.CUPS_OPERATIONS`.
"""
