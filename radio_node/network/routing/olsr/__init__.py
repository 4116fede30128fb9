"""OLSR, as a baseline (RFC 3626)."""
