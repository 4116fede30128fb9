"""Routing protocols, which find the routes that the router forwards on."""
