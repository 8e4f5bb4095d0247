"""The IPP codec."""
