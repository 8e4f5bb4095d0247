"""IPP messages, values, the attribute registry and a client."""
