"""Announces the printer on the network by DNS-SD, through Avahi.

Public: `service.announce`.
"""
