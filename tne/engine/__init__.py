"""One run: its nodes and channel, the backend that drives them, and its finished folder."""
