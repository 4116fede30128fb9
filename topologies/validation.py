"""From a document to a model, or to one message with the line of the fault."""

from collections.abc import Mapping
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from topologies.document import Document
from topologies.errors import BadInput
from topologies.values import explain, first_fault

M = TypeVar("M", bound=BaseModel)


def validate(document: Document, model: type[M], entries: Mapping[str, type[BaseModel]]) -> M:
    """`entries` has the model of what is listed under each key, for the nearest valid name."""
    try:
        return model.model_validate(document.root)
    except ValidationError as error:
        fault = first_fault(error)
        path = fault["loc"]
        name = next((step for step in reversed(path) if isinstance(step, str)), "the file")
        keys = next((entries[step] for step in reversed(path[:-1]) if step in entries), model).model_fields
        raise BadInput(
            f"{document.place(path)}: {explain(fault, name.replace('[key]', 'the id'), keys)}"
        ) from error
