"""The document formats. Only workers import these."""
