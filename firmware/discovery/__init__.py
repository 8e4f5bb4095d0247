"""DNS-SD through Avahi."""
