"""`tne.simulate`: one run in the caller's own process."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tne.api import scenarios
from tne.api.calls import as_text, whole
from tne.api.child import pairs_of, path_of, several
from tne.errors import InputError, RunError
from tne.request import Request

if TYPE_CHECKING:
    from tne.planning.plan import Plan

Name = str | os.PathLike[str]
_ROOT = Path(__file__).resolve().parents[2]
_SIBLINGS = ("channel_models", "radio_node", "reports", "topologies")
_found_ours: set[str] = set()


def refuse_hidden_packages() -> None:
    """Raise InputError if a module of the user's has the name of one of our packages, and would be imported instead."""
    for name in (name for name in _SIBLINGS if name not in _found_ours):
        spec = find_spec(name)
        found = (
            Path(spec.origin or next(iter(spec.submodule_search_locations or ()), "")).resolve()
            if spec
            else None
        )
        if found and found != _ROOT / name / "__init__.py":
            raise InputError(
                f"{found} hides tne's own package '{name}'. Rename it, or use tne.run, which works in a process of its own."
            )
        _found_ours.add(name)


@contextmanager
def public_errors() -> Iterator[None]:
    from topologies.errors import BadInput

    try:
        yield
    except BadInput as error:
        raise InputError(str(error)) from None
    except (InputError, RunError):
        raise
    except Exception as error:
        raise RunError(f"{type(error).__name__}: {error}") from error


def plan_of(scenario: Any, **fields: Any) -> "Plan":
    """Plan one scenario, which may be a dictionary or a graph. The fields are the arguments of `simulate`."""
    from tne.campaigns.requests import from_texts, plan_for

    names, texts = scenarios.named([scenario])
    request = Request(
        topology=names,
        seed=whole("seed", fields["seed"]),
        duration=None if fields["duration"] is None else str(fields["duration"]),
        profile=str(fields["profile"] or "fast").lower(),
        set=tuple(f"{key}={as_text(value)}" for key, value in pairs_of("settings", fields["settings"])),
        plugin=tuple(path_of("plugin", name) for name in several(fields["plugin"])),
    )
    return plan_for(request, from_texts(texts))


def simulate(
    scenario: Any,
    *,
    settings: Mapping[str, Any] | None = None,
    seed: int = 1,
    duration: float | None = None,
    profile: str = "fast",
    plugin: Name | Sequence[Name] = (),
) -> dict[str, Any]:
    """Run once on the packet channel, write nothing, and return the run's figures, keyed as the columns of runs.csv.

    The arguments are those of `tne.run`. Raises `InputError` for bad input and `RunError` if the run fails.
    """
    refuse_hidden_packages()
    from tne.campaigns.single import Simulation

    with public_errors():
        plan = plan_of(
            scenario, settings=settings, seed=seed, duration=duration, profile=profile, plugin=plugin
        )
        (run,) = plan.runs()
        figures = Simulation(run).figures()
    return figures | {"notes": [*plan.notes, *figures["notes"]]}
