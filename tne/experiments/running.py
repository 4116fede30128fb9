"""Running an experiment: every campaign is planned and checked first, so that no fault waits behind hours of runs."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from tne.campaigns.expected import expected_groups
from tne.campaigns.plots import checked_curves
from tne.campaigns.requests import plan_for
from tne.errors import InputError
from tne.experiments.experiment_file import Experiment
from tne.experiments.products import ExperimentRecord, campaign_folder, claim, publish
from tne.planning.plan import Plan
from tne.request import Request
from tne.store.folder import check
from topologies.errors import BadInput, shown, suggestion


@contextmanager
def _at(experiment: Experiment, *path: str) -> Iterator[None]:
    """Say where in the file a fault lies."""
    try:
        yield
    except (BadInput, InputError) as error:
        if str(error).startswith(experiment.document.source):
            raise
        raise BadInput(f"{experiment.document.location(path)}: {path[-1]}: {error}") from error


def _check_products(experiment: Experiment, plans: Mapping[str, Plan]) -> None:
    products = experiment.products
    for name, comparing in products.comparisons.items():
        swept = plans[comparing.of[0].lower()].cases[0].swept
        if comparing.by and comparing.by.strip().lower() not in swept:
            with _at(experiment, "comparisons", name):
                cure = suggestion(comparing.by, swept) if swept else "Give it a sweep."
                raise BadInput(f"{comparing.of[0]} does not sweep {shown(comparing.by)}. {cure}")
    for name, drawing in products.figures.items():
        with _at(experiment, "figures", name):
            asked = drawing.asked()
            own = {each: plans[each.lower()] for each in drawing.of}
            # Only a run shows which values a plugin records.
            if str(asked.x).strip().lower() != "time" or not any(
                plan.cases[0].plugins for plan in own.values()
            ):
                checked_curves({each: expected_groups(plan) for each, plan in own.items()}, asked)


def _left_out(folder: Path, plan: Plan) -> list[str]:
    """Give the runs that a campaign's folder has beyond a plan. Raises BadInput if it holds runs of something else."""
    if not folder.is_dir():
        return []
    try:
        record, plan = check(folder, plan, "")
    except BadInput as error:
        cure = "Delete that folder to run the campaign anew, or give the campaign another name."
        raise BadInput(str(error).replace("Choose another --out.", cure)) from error
    return sorted({name for case in record.cases for name in case.runs} - {run.name for run in plan.runs()})


def run_experiment(
    experiment: Experiment, folder: Path, command: str, run: Callable[[str, Request, Plan, Path], object]
) -> tuple[list[str], list[str]]:
    """Have `run` do what each campaign lacks, and make the products. Give what they found, and what went wrong."""
    plans = {}
    left_out = {}
    for name, request in experiment.requests.items():
        with _at(experiment, "campaigns", name):
            plans[name] = plan_for(request, experiment.scenarios, experiment.requirements[name])
            left_out[name] = _left_out(campaign_folder(folder, name), plans[name])
    _check_products(experiment, plans)
    products = experiment.products
    record = ExperimentRecord(
        title=products.title,
        command=command,
        left_out=left_out,
        comparisons=products.comparisons,
        figures=products.figures,
    )
    with claim(folder, record, experiment.text.encode()):
        for name, request in experiment.requests.items():
            run(name, request, plans[name], campaign_folder(folder, name))
        return publish(folder, record)
