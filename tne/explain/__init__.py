"""Why a stored run went as it did: replays and traces."""
