"""All that runs on a radio host. It needs Python 3.10 and numpy only, and does no I/O of its own."""
