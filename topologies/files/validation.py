"""From a document to a model, or to one message with the line of the fault."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from topologies.errors import BadInput
from topologies.files.document import Document
from topologies.model.values import explain, first_fault

M = TypeVar("M", bound=BaseModel)


def validate(
    document: Document,
    model: type[M],
    entries: Mapping[str, type[BaseModel]],
    under: Sequence[str] = (),
    part: Any = None,
) -> M:
    """`entries` has the model of what is listed under each key, for the nearest valid name.

    It checks the whole document, or else the `part` of it that lies `under` some keys.
    """
    try:
        return model.model_validate(part if under else document.root)
    except ValidationError as error:
        fault = first_fault(error)
        path = [*under, *fault["loc"]]
        name = next((step for step in reversed(path) if isinstance(step, str)), "the file")
        keys = next((entries[step] for step in reversed(path[:-1]) if step in entries), model).model_fields
        raise BadInput(
            f"{document.location(path)}: {explain(fault, name.replace('[key]', 'the id'), keys)}"
        ) from error
