"""The command group, and the exit status of every way that a command can end."""

import atexit
import gc
import os
import sys
import traceback
from typing import NoReturn

import click

from tne import interrupts
from tne.cli.execute import execute
from tne.cli.experiment import experiment, reproduce
from tne.cli.explain import dissector, replay, trace
from tne.cli.gate import compare, nightly, regress
from tne.cli.groups import Group
from tne.cli.options import debug_option
from tne.cli.paper import paper
from tne.cli.plot import plot
from tne.cli.run import report, run, run_request
from tne.cli.settings import settings
from tne.cli.streams import make_forgiving
from tne.cli.study import study
from tne.cli.testbed import testbed
from tne.cli.topology import topology
from tne.errors import InputError, RunError
from tne.store.files import NoRoom, is_no_room
from topologies.errors import BadInput

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
_NEW_OBJECTS_PER_COLLECTION = 20_000
_POSIX_ONLY = ("fcntl", "termios", "pwd")
_NEEDS_POSIX = (
    "testbeds, radios and the mesh need Linux or macOS, and this system cannot run them. On Windows, use WSL, "
    "or keep to the packet channel on this machine."
)


@click.group(
    cls=Group,
    sections={
        "Start here": [run, run_request, compare, plot, experiment],
        "Scenarios and settings": [topology, settings],
        "Testing every night": [regress, nightly],
        "Looking into a result": [report, reproduce, trace, replay, dissector],
        "Hosts, radios and real traffic": [testbed, execute],
        "Studies": [paper, study],
    },
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="tne", message="tne %(version)s")
@debug_option
def cli() -> None:
    """Test and evaluate multi-hop cognitive radio networks.

    Start with: tne run --topology grid --repeat 5
    """


def _end(status: int, message: str) -> NoReturn:
    if "--debug" in sys.argv:
        traceback.print_exc()
    click.echo(message, err=True)
    sys.exit(status)


def main() -> None:
    make_forgiving()
    # Tasks here are processes. A thread pool per numerical library would only slow their start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries keep what they make as they load, so it is vain to look for cycles in that, then or at the exit.
    gc.set_threshold(_NEW_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
    try:
        sys.exit(cli.main(prog_name="tne", standalone_mode=False))
    except click.exceptions.NoArgsIsHelpError as error:
        _end(BAD_INPUT, error.format_message())
    except click.ClickException as error:
        _end(BAD_INPUT, f"Error: {error.format_message()}")
    except (BadInput, InputError) as error:
        _end(BAD_INPUT, f"Error: {error}")
    except (click.Abort, KeyboardInterrupt):
        _end(INTERRUPTED, "Interrupted.")
    except (RunError, OSError) as error:
        if isinstance(error, OSError) and is_no_room(error):
            _end(FAILED, f"Error: {NoRoom(error.filename or 'The output', error)}")
        _end(FAILED, f"Error: {error}")
    except Exception as error:
        if interrupts.received():
            _end(INTERRUPTED, "Interrupted.")
        if isinstance(error, ModuleNotFoundError) and error.name in _POSIX_ONLY:
            _end(BAD_INPUT, f"Error: {_NEEDS_POSIX}")
        _end(FAILED, f"Error: a fault in tne: {type(error).__name__}: {error}. --debug shows where.")
