"""The printer as its own Proxy (PWG 5100.18): it fetches jobs from cloud services and hubs."""
