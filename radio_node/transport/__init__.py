"""The transport layer: datagrams, where they come from and where they end."""
