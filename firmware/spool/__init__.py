"""Durable storage: the state folder, with its sealed records and documents.

Public:
- `spool`: `spool.open_spool`, `spool.Spool` and `spool.schedule_erasure`.
- `certificates.Certificates`: the stored TLS identity.
- `health.watch_storage`: reports the state of the storage medium.
"""
