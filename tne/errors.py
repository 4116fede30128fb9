"""The errors that the public API raises."""


class InputError(Exception):
    """Bad input. The message names the location, the fault and the cure."""


class RunError(Exception):
    """A run failed. Those that completed are kept in the result folder, which the message names."""
