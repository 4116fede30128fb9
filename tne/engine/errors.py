"""The ways that a host can fail. Each message names the host and the cause."""

from tne.errors import RunError


class HostError(RunError):
    """A host, or the way to it, has failed. No further run is tried."""


class NodeError(Exception):
    """A node raised an exception, whose traceback the message holds. The next run may do better."""
