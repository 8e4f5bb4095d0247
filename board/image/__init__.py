"""Builds board images and update bundles from Debian's packages. docs/images.md describes them."""
