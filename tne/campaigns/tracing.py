"""A program that finds which of some source files a request runs, by tracing one run of each of its cases.

It is a process of its own, since a cache that the night has filled would hide calls. It reads a request and the files'
names as JSON, and prints those that did not run.
"""

import ast
import inspect
import json
import sys
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from types import FrameType
from typing import Any

from tne.planning.provenance import ROOT
from tne.request import Request


def _has_logic(path: Path) -> bool:
    """Say whether a file has a function that does something, and not only constants, records and interfaces."""
    functions = (node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.FunctionDef))
    return any(
        not (isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant))
        for function in functions
        for statement in function.body
    )


def not_run(request: Request, names: Collection[str]) -> list[str]:
    """A file has run once one of its functions is called. One with no logic has run once it is imported."""
    waiting = {str(ROOT / name): name for name in names}
    passive = {path for path in waiting if not _has_logic(Path(path))}

    def on_call(frame: FrameType, event: str, argument: Any) -> None:
        code = frame.f_code
        if (path := code.co_filename) not in waiting:
            return
        # The bodies of a module and its classes, and their comprehensions, run on import.
        is_function = code.co_flags & inspect.CO_OPTIMIZED and not code.co_name.startswith("<")
        if is_function or path in passive:
            del waiting[path]

    # These were imported to start this program.
    for module in list(sys.modules.values()):
        if (path := getattr(module, "__file__", "")) in passive:
            waiting.pop(path, None)
    sys.settrace(on_call)
    from tne.campaigns.campaign import run_campaign, runner_for
    from tne.campaigns.requests import plan_for

    plan = plan_for(request)
    for case in plan.cases:
        if not waiting:
            break
        part = replace(plan, cases=[case])
        with TemporaryDirectory() as folder, runner_for(part, jobs=1) as runner:
            run_campaign(part, Path(folder), request.command(), runner, lambda name, share: None)
    sys.settrace(None)
    return sorted(waiting.values())


if __name__ == "__main__":
    fields, files = json.load(sys.stdin)
    fields = {key: tuple(value) if isinstance(value, list) else value for key, value in fields.items()}
    missed = not_run(Request(**fields), files)
    print(f"\n{json.dumps(missed)}")
