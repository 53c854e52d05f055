"""A model as a NumPy .npz file: a JSON header and plain arrays, so that loading one runs no code."""

import json
import os
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.rules import MOST_ATOMS, MOST_LABELS, N_FEATURES
from coterie.errors import ConflictError
from coterie.loaders import Ids, LoadError
from coterie.queries.complete.model import LARGEST_FACTOR, CompletionModel, Factors, TrainingSettings
from coterie.queries.complete.rules.model import KnowledgeGraph, PathRules, RuleModel
from coterie.queries.complete.triples import Links, Relation, pack
from coterie.runtime.output_files import check_destination, replacing

# The earliest version of the format that can hold each kind of model is written, so older programs read it.
VERSIONS = {"bpr": 1, "rules": 2}
HEADER = "coterie_completion"

# The types of the arrays, by their names in the file. The first two kinds stand once for each predicate.
_TRIPLES = {"subjects": np.int32, "objects": np.int32, "first": np.int64, "columns": np.int32}
_FACTORS = {"subject_factors": np.float32, "object_factors": np.float32, "bias": np.float32}
_RULES = {"first": np.int64, "bodies": np.int32, "counts": np.int64, "weights": np.float32}

Arrays = Mapping[str, NDArray[Any]]


def check_model_destination(path: str | os.PathLike[str]) -> Path:
    file = check_destination(path, (".npz",))
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(file) as archive:
        if f"{HEADER}.npy" not in archive.namelist():
            raise ConflictError(f"{file} holds other arrays, which would be lost; choose another name")
    return file


def save_model(model: CompletionModel | RuleModel, path: str | os.PathLike[str]) -> None:
    header = {"version": VERSIONS[model.METHOD], "ids": model.ids.tolist(), "directed": model.directed}
    arrays: dict[str, Any] = {}

    def put(prefix: object, names: Iterable[str], *values: NDArray[Any]) -> None:
        arrays.update({f"{prefix}_{name}": array for name, array in zip(names, values, strict=True)})

    if isinstance(model, RuleModel):
        relations = {name: Relation.of(pairs) for name, pairs in model.graph.pairs.items()}
        header |= {"seed": model.seed, "modelled": list(model.relations)}
        put("rules", _RULES, *model.rules, model.weights)
    else:
        relations = model.relations
        header["training"] = asdict(model.training)
        for place, factors in enumerate(model.factors[name] for name in relations):
            put(place, _FACTORS, factors.subjects, factors.objects, factors.bias)
    for place, each in enumerate(relations.values()):
        put(place, _TRIPLES, each.subjects, each.objects, each.links.indptr, each.links.columns)
    arrays[HEADER] = np.frombuffer(json.dumps(header | {"predicates": list(relations)}).encode(), np.uint8)
    with replacing(check_model_destination(path)) as staged, staged.open("wb") as stream:
        np.savez(stream, **arrays)


def load_model(path: str | os.PathLike[str]) -> CompletionModel | RuleModel:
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
                if header["version"] == VERSIONS["bpr"]:
                    return _factor_model(header, arrays)
                if header["version"] == VERSIONS["rules"]:
                    return _rule_model(header, arrays)
        except Exception as error:  # zipfile, NumPy and json have a dozen kinds between them
            raise LoadError(f"{file} is damaged, or is no model saved by `complete`: {error}") from None
    raise LoadError(
        f"{file} is a model of version {header['version']!r:.20}, and this Coterie reads versions 1 and 2; "
        "upgrade, or train again"
    )


def _require(is_true: object, otherwise: str) -> None:
    if not is_true:
        raise ValueError(otherwise)


def _take(arrays: Arrays, prefix: object, types: Mapping[str, type]) -> list[NDArray[Any]]:
    own = [np.ascontiguousarray(arrays[f"{prefix}_{name}"]) for name in types]
    _require([each.dtype for each in own] == list(types.values()), "it has arrays of other types")
    return own


def _triples(header: dict[str, Any], arrays: Arrays) -> tuple[Ids, dict[str, Relation]]:
    """Kernels trust their indices, so everything is checked, here and in the two kinds of model."""
    kinds = set(map(type, header["ids"]))
    _require(kinds in ({int}, {str}), "its ids are neither integers nor text")
    ids = np.array(header["ids"], np.int64 if kinds == {int} else object)
    _require((ids[1:] > ids[:-1]).all(), "its ids are not sorted")
    _require(set(map(type, header["predicates"])) == {str}, "it names no predicates")
    relations = {}
    for place, name in enumerate(header["predicates"]):
        subjects, objects, *links = _take(arrays, place, _TRIPLES)
        _require(name not in relations, f"it names {name!r} twice")
        relations[name] = Relation(subjects, objects, Links(*links))
        _require(_is_consistent(relations[name], len(ids)), f"the triples of {name!r} do not fit together")
    return ids, relations


def _factor_model(header: dict[str, Any], arrays: Arrays) -> CompletionModel:
    ids, relations = _triples(header, arrays)
    training = TrainingSettings(**header["training"])
    for field in fields(training):
        value = getattr(training, field.name)
        _require(type(value) is field.type and 0 <= value < 2**63, f"its {field.name} is {value!r:.20}")
    factors = {name: Factors(*_take(arrays, place, _FACTORS)) for place, name in enumerate(relations)}
    for name, relation in relations.items():
        _require(
            _fits(factors[name], relation, training.factors),
            f"the factors of {name!r} do not fit its triples",
        )
    return CompletionModel(ids, bool(header["directed"]), training, relations, factors)


def _rule_model(header: dict[str, Any], arrays: Arrays) -> RuleModel:
    ids, relations = _triples(header, arrays)
    first, bodies, counts, weights = _take(arrays, "rules", _RULES)
    n_labels, n_rules, seed = 2 * len(relations), len(bodies), header["seed"]
    _require(type(seed) is int and 0 <= seed < 2**64, f"its seed is {seed!r:.20}")
    shapes = (n_labels + 1,), (n_rules, MOST_ATOMS), (n_rules, 2), (n_labels, N_FEATURES)
    _require(
        (first.shape, bodies.shape, counts.shape, weights.shape) == shapes
        and n_labels <= MOST_LABELS
        and (first[0], first[-1]) == (0, n_rules)
        and (first[1:] >= first[:-1]).all()
        and ((bodies >= -1) & (bodies < n_labels)).all()
        and ((counts[:, 0] >= 0) & (counts[:, 0] <= counts[:, 1]) & (counts[:, 1] < 2**53)).all()
        and (np.abs(weights) < LARGEST_FACTOR).all(),
        "its rules do not fit its triples",
    )
    _require(header["modelled"], "it names no predicates")
    graph = KnowledgeGraph(
        len(ids), bool(header["directed"]), {name: each.pairs() for name, each in relations.items()}
    )
    modelled = {name: relations[name] for name in header["modelled"]}
    return RuleModel(ids, graph, modelled, PathRules(first, bodies, counts), weights, seed)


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
