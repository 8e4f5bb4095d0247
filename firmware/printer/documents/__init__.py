"""Recognizes a document's format and charset from its leading bytes, without parsing it.

Public: `formats`, `charsets`, `signatures` and `upload.IdentifiedUpload`.
"""
