"""Reading the SigMF recordings that a scenario names."""

import hashlib
import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from topologies.errors import BadInput, shown
from topologies.files.text import read_bytes, read_text
from topologies.model.recording import DATA, META, Recording
from topologies.model.scenario import Scenario

# It is held in memory at the radios' sample rate, which takes 8 MB for each second.
MOST_S = 20
_LEAST_SAMPLES = 16
_COMPLEX = re.compile(r"c(?:(?:f32|f64|[iu]16|[iu]32)_[lb]e|[iu]8(?:_[lb]e)?)")


def read(path: Path) -> Recording:
    """Read and check a recording, of which the path names either file."""
    if path.suffix not in (META, DATA):
        raise BadInput(f"{path}: a recording is a pair of SigMF files. Name its {META} file.")
    meta_path = path.with_suffix(META)
    data_path = path.with_suffix(DATA)
    facts = _facts(meta_path)
    meta = read_bytes(meta_path)
    data = read_bytes(data_path)
    if str(facts.get("core:sha512") or "").lower() not in ("", hashlib.sha512(data).hexdigest()):
        raise BadInput(f"{data_path}: it does not match core:sha512 in {meta_path.name}. Copy both again.")
    digest = hashlib.sha256(hashlib.sha256(meta).digest() + data).hexdigest()
    recording = Recording(digest, meta, data, facts["core:datatype"], facts["core:sample_rate"])
    _check_samples(recording, data_path)
    return recording


def _facts(path: Path) -> dict[str, Any]:
    """Give the global fields of a metadata file that describes one stream of complex samples."""
    text = read_text(path)
    try:
        meta = json.loads(text)
        facts = dict(meta["global"])
        has_headers = any(capture.get("core:header_bytes") for capture in meta.get("captures", ()))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise BadInput(f"{path}: it is not SigMF metadata, which is JSON with 'global'. Check it.") from error
    datatype = str(facts.get("core:datatype"))
    rate = facts.get("core:sample_rate")
    if not _COMPLEX.fullmatch(datatype):
        raise BadInput(
            f"{path}: core:datatype is {shown(datatype)}. Use complex samples, such as cf32_le, ci16_le or cu8."
        )
    if not isinstance(rate, int | float) or not 1 < rate < 1e12:
        raise BadInput(f"{path}: it needs core:sample_rate, as a number of samples in a second. Add that.")
    if facts.get("core:num_channels", 1) != 1:
        raise BadInput(f"{path}: core:num_channels is not 1. Save one of its channels by itself.")
    if has_headers or facts.get("core:dataset") or facts.get("core:trailing_bytes"):
        raise BadInput(f"{path}: it has core:dataset, or bytes that are no samples. Save the samples alone.")
    return facts


def _check_samples(recording: Recording, path: Path) -> None:
    from sigmf.sigmffile import dtype_info

    count, spare = divmod(len(recording.data), dtype_info(recording.datatype)["sample_size"])
    if spare or count < _LEAST_SAMPLES:
        raise BadInput(
            f"{path}: its {len(recording.data):,} bytes are not {_LEAST_SAMPLES} or more whole samples of "
            f"{recording.datatype}. Check core:datatype, and that the file is complete."
        )
    if count > MOST_S * recording.sample_rate:
        raise BadInput(
            f"{path}: it lasts {count / recording.sample_rate:g} s, over the limit of {MOST_S} s. Use a part of it."
        )
    samples = recording.samples()
    if not np.isfinite(samples).all():
        raise BadInput(f"{path}: some samples are NaN or infinite. Check core:datatype, or remove them.")
    if not samples.any():
        raise BadInput(f"{path}: every sample is zero, so it has no power to scale. Record it again.")


def with_recordings_in(scenario: Scenario, folder: Path) -> Scenario:
    """Give a stored scenario with the recordings that it names, which are found from its folder."""
    names = {occupant.recording for occupant in scenario.occupants if occupant.recording}
    return scenario.with_recordings({name: read(folder / name) for name in names})


def renamed(key: str, value: Any, new_name: Callable[[str], str]) -> Any:
    """Give the value of a key or path with a new name for each recording in it, however deep that lies."""
    if isinstance(value, Mapping):
        return {inner: renamed(str(inner), item, new_name) for inner, item in value.items()}
    if isinstance(value, list):
        return [renamed(key, item, new_name) for item in value]
    is_name = isinstance(value, str) and value.strip().lower() not in ("", "none", "null")
    return new_name(value) if is_name and key.rpartition(".")[2] == "recording" else value


def with_names(scenario: Scenario, new_name: Callable[[str], str]) -> Scenario:
    """Give a scenario whose primary users and jammers have a new name for each recording."""
    parts = {
        part: tuple(
            each.model_copy(update={"recording": new_name(each.recording)}) if each.recording else each
            for each in getattr(scenario, part)
        )
        for part in ("primary_users", "jammers")
    }
    return scenario.model_copy(update=parts)
