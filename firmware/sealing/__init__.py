"""The encrypted ("sealed") formats in which documents and records are stored.

Public:
- `chunks`, for documents: `chunks.Sealer`, `chunks.SealedReader` and `chunks.DamagedError`.
- `records`, for records: `records.Sealing` and `records.DamagedRecordError`.
"""
