"""HTTP/1.1 and TLS over trio. Knows nothing of printing."""
