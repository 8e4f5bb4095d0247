"""Board descriptions, one folder each."""
