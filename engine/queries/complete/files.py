"""A model as a NumPy .npz file: a JSON header and plain arrays, so that loading one runs no code."""

import json
import os
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.errors import ConflictError
from coterie.loaders import LoadError
from coterie.queries.complete.model import CompletionModel, Factors, TrainingSettings
from coterie.queries.complete.triples import Links, Relation, pack
from coterie.runtime.output_files import check_destination, replacing

VERSION = 1
HEADER = "coterie_completion"

# The arrays of each predicate, by their names in the file.
_ARRAYS = {
    "subjects": np.int32,
    "objects": np.int32,
    "first": np.int64,
    "columns": np.int32,
    "subject_factors": np.float32,
    "object_factors": np.float32,
    "bias": np.float32,
}


def check_model_destination(path: str | os.PathLike[str]) -> Path:
    file = check_destination(path, (".npz",))
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(file) as archive:
        if f"{HEADER}.npy" not in archive.namelist():
            raise ConflictError(f"{file} holds other arrays, which would be lost; choose another name")
    return file


def save_model(model: CompletionModel, path: str | os.PathLike[str]) -> None:
    header = {
        "version": VERSION,
        "ids": model.ids.tolist(),
        "directed": model.directed,
        "training": asdict(model.training),
        "predicates": list(model.relations),
    }
    arrays: dict[str, Any] = {HEADER: np.frombuffer(json.dumps(header).encode(), np.uint8)}
    for place, (name, relation) in enumerate(model.relations.items()):
        links, factors = relation.links, model.factors[name]
        own = [relation.subjects, relation.objects, links.indptr, links.columns]
        own += [factors.subjects, factors.objects, factors.bias]
        arrays |= {f"{place}_{key}": array for key, array in zip(_ARRAYS, own, strict=True)}
    with replacing(check_model_destination(path)) as staged, staged.open("wb") as stream:
        np.savez(stream, **arrays)


def load_model(path: str | os.PathLike[str]) -> CompletionModel:
    file = Path(path).expanduser()
    try:
        stream = file.open("rb")
    except OSError as error:
        raise LoadError(f"cannot read {file}: {error.strerror}") from None
    with stream:
        try:
            with np.lib.npyio.NpzFile(stream, allow_pickle=False) as arrays:
                _require(HEADER in arrays, "it has no header")
                header = json.loads(arrays[HEADER].tobytes())
                if header["version"] == VERSION:
                    return _model_of(header, arrays)
        except Exception as error:  # zipfile, NumPy and json have a dozen kinds between them
            raise LoadError(f"{file} is damaged, or is no model saved by `complete`: {error}") from None
    raise LoadError(
        f"{file} is a model of version {header['version']!r:.20}, and this Coterie reads version {VERSION}; "
        "upgrade, or train again"
    )


def _require(is_true: object, otherwise: str) -> None:
    if not is_true:
        raise ValueError(otherwise)


def _model_of(header: dict[str, Any], arrays: Mapping[str, NDArray[Any]]) -> CompletionModel:
    """Kernels trust their indices, so everything is checked."""
    kinds = set(map(type, header["ids"]))
    _require(kinds in ({int}, {str}), "its ids are neither integers nor text")
    ids = np.array(header["ids"], np.int64 if kinds == {int} else object)
    _require((ids[1:] > ids[:-1]).all(), "its ids are not sorted")
    training = TrainingSettings(**header["training"])
    for field in fields(training):
        value = getattr(training, field.name)
        _require(type(value) is field.type and 0 <= value < 2**63, f"its {field.name} is {value!r:.20}")
    _require(set(map(type, header["predicates"])) == {str}, "it names no predicates")
    model = CompletionModel(ids, bool(header["directed"]), training, {}, {})
    for place, name in enumerate(header["predicates"]):
        own = [np.ascontiguousarray(arrays[f"{place}_{key}"]) for key in _ARRAYS]
        _require(
            [each.dtype for each in own] == list(_ARRAYS.values()), f"{name!r} has arrays of other types"
        )
        relation, factors = Relation(own[0], own[1], Links(own[2], own[3])), Factors(*own[4:])
        _require(_is_consistent(relation, len(ids)), f"the triples of {name!r} do not fit together")
        _require(
            _fits(factors, relation, training.factors), f"the factors of {name!r} do not fit its triples"
        )
        model.relations[name], model.factors[name] = relation, factors
    return model


def _is_increasing(values: NDArray[Any], end: int) -> bool:
    is_list = values.ndim == 1 and len(values) > 0
    return bool(is_list and values[0] >= 0 and values[-1] < end and (values[1:] > values[:-1]).all())


def _is_consistent(relation: Relation, n_ids: int) -> bool:
    links = relation.links
    return bool(
        _is_increasing(relation.subjects, n_ids)
        and _is_increasing(relation.objects, n_ids)
        and _is_increasing(links.indptr, len(links) + 1)
        and (links.indptr[0], links.indptr[-1], links.n_rows) == (0, len(links), len(relation.subjects))
        and links.columns.ndim == 1
        and links.columns.max() < len(relation.objects)
        and links.columns.min() >= 0
        and _is_increasing(pack(links.rows, links.columns), 2**63 - 1)
    )


def _fits(factors: Factors, relation: Relation, width: int) -> bool:
    n_subjects, n_objects = len(relation.subjects), len(relation.objects)
    shapes = factors.subjects.shape, factors.objects.shape, factors.bias.shape
    return shapes == ((n_subjects, width), (n_objects, width), (n_objects,)) and factors.is_bounded()
