"""AODV, as a baseline (RFC 3561)."""
