"""Running the paper's evaluation, and testing its claims on the results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from reports.summary.campaign import Campaign
from reports.summary.group import Group
from tne.errors import RunError
from tne.planning.plan import Plan, make_plan
from tne.planning.settings import Given, parse_sweep
from tne.store import outputs
from tne.studies import study
from tne.studies.paper import claims
from tne.studies.paper.claims import Claim
from tne.studies.paper.reconstructions import Reconstruction, draw
from tne.studies.study import Study
from topologies.errors import BadInput
from topologies.files.writing import as_yaml

SIZE = "coding.block_size"
_UNICAST = ("line", "ring", "grid")
_STUDIES = ("field-size", "preconditioning", "decoding")
_SIZES = range(2, 11)

Run = Callable[[Plan, Path], Campaign]


@dataclass(frozen=True)
class Evaluation:
    unicast: Campaign
    butterfly: Campaign
    fast: Campaign
    studies: dict[str, Study]
    claims: list[Claim]
    # Each reconstruction, with the claims as its runs have them.
    varied: list[tuple[Reconstruction, list[Claim]]]

    def holding(self, claim: Claim) -> list[int] | None:
        """The reconstructions in which it holds; None if they do not bear on it."""
        if claim.holds is None or not self.varied:
            return None
        return [guess.number for guess, found in self.varied if found[self.claims.index(claim)].holds]

    def as_data(self) -> dict[str, Any]:
        rows = []
        for claim in self.claims:
            holding = self.holding(claim)
            share = None if holding is None else len(holding) / len(self.varied)
            rows.append({key: getattr(claim, key) for key in ("subject", "text", "verdict", "evidence")})
            rows[-1] |= {"share": share, "holds_in": holding}
        guesses = [
            {"number": guess.number, "rate_pps": guess.rate_pps, "rts_interval_s": guess.rts_interval_s}
            | {"weak_links": {name: guess.weak_links(name) for name in guess.scenarios}}
            for guess, _ in self.varied
        ]
        return {"format": 1, "claims": rows, "reconstructions": guesses}


def by_size(groups: Sequence[Group]) -> dict[int, Group]:
    return {group.case.swept[SIZE]: group for group in groups}


def _complete(result: Campaign) -> Campaign:
    if failed := [f"{each['name']} failed: {each['error']}" for each in result.unfinished()]:
        raise RunError("\n".join(failed[:10]))
    return result


def _plans(unicast: Sequence[str], butterfly: Sequence[str], repeat: int, duration: str | None) -> list[Plan]:
    overrides = [] if duration is None else [Given("run.duration_s", duration, "--duration")]
    sizes = [parse_sweep(f"{SIZE}={','.join(map(str, _SIZES))}")]
    return [
        make_plan(unicast, repeat=repeat, profile="paper", overrides=overrides),
        make_plan(butterfly, repeat=repeat, profile="paper", overrides=overrides, sweeps=sizes),
    ]


def _vary(
    folder: Path, count: int, duration: str | None, run: Run
) -> list[tuple[Reconstruction, list[Claim]]]:
    guesses = [draw(number) for number in range(1, count + 1)]
    folder.mkdir(exist_ok=True)
    paths: dict[bool, list[str]] = {False: [], True: []}
    for name, scenario in (item for guess in guesses for item in guess.scenarios.items()):
        path = folder / f"{scenario.name}.yaml"
        outputs.write("paper", {path: as_yaml(scenario).encode()})
        paths[name == "butterfly"].append(str(path))
    groups: dict[str, list[Group]] = {}
    for plan, part in zip(
        _plans(paths[False], paths[True], 1, duration), ("unicast", "butterfly"), strict=True
    ):
        for group in _complete(run(plan, folder / part)).groups:
            groups.setdefault(group.case.topology, []).append(group)
    found = []
    for guess in guesses:
        own = {name: groups[scenario.name] for name, scenario in guess.scenarios.items()}
        found.append(
            (guess, claims.of_runs({name: own[name][0] for name in _UNICAST}, by_size(own["butterfly"])))
        )
    return found


def evaluate(folder: Path, repeat: int, duration: str | None, vary: int, run: Run) -> Evaluation:
    """`duration` replaces the paper profile's."""
    if folder.exists() and (
        folder.is_file() or (any(folder.iterdir()) and not (folder / "unicast/campaign.json").exists())
    ):
        raise BadInput(f"{folder}: holds other files. Choose a new or empty folder for --out.")
    plans = [
        *_plans(_UNICAST, ["butterfly"], repeat, duration),
        make_plan([*_UNICAST, "butterfly"], repeat=repeat),
    ]
    unicast, butterfly, fast = (
        _complete(run(plan, folder / part))
        for plan, part in zip(plans, ("unicast", "butterfly", "fast"), strict=True)
    )
    varied = _vary(folder / "reconstructions", vary, duration, run) if vary else []
    studies = {name: study.compute(name, seed=1) for name in _STUDIES}
    found = claims.of_runs({group.case.label: group for group in unicast.groups}, by_size(butterfly.groups))
    found += claims.of_studies({name: done.data for name, done in studies.items()})
    return Evaluation(unicast, butterfly, fast, studies, found, varied)
