"""IPP operations, one module per family."""
