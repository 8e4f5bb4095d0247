"""The PWG 5100.18 proxy toward cloud print services."""
