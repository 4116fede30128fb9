"""Environments for training an agent, on the engine that `tne run` uses. They need the extra `learn`."""

from importlib.util import find_spec

from tne.api.in_process import refuse_hidden_packages

if not find_spec("gymnasium"):
    raise ImportError("tne.learn needs more libraries. Install tne with its extra: pip install '.[learn]'")
refuse_hidden_packages()

from tne.learn.environments import make, make_multi  # noqa: E402

__all__ = ["make", "make_multi"]
