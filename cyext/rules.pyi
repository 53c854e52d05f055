from collections.abc import Sequence
from enum import IntEnum
from typing import TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Int32s: TypeAlias = NDArray[np.int32]
_Int64s: TypeAlias = NDArray[np.int64]
_Floats: TypeAlias = NDArray[np.float64]
_Float32s: TypeAlias = NDArray[np.float32]
_FiredRule: TypeAlias = tuple[int, list[int], float, int, int]

MOST_ATOMS: int
MOST_LABELS: int
N_FEATURES: int
BEST_RULE: int
ALL_RULES: int

class RuleKind(IntEnum):
    SHORT_PATH = 0
    LONG_PATH = 1
    CONSTANT_OBJECT = 2
    CONSTANT_SUBJECT = 3

@final
class LabelledGraph:
    n_entities: int
    n_labels: int
    def __init__(
        self,
        n_entities: int,
        n_labels: int,
        directed: bool,
        sources: _Int32s,
        labels: _Int32s,
        targets: _Int32s,
    ) -> None: ...
    def neighbours(self, entity: int, label: int) -> Sequence[int]: ...

@final
class Miner:
    def __init__(self, graph: LabelledGraph, head: int, seed: int) -> None: ...
    def discover(self, budget: int) -> tuple[_Int32s, _Floats]: ...
    def count(self, bodies: _Int32s, budget: int) -> _Int64s: ...

@final
class EvidenceCollector:
    def __init__(
        self, graph: LabelledGraph, first_rule: _Int64s, bodies: _Int32s, counts: _Int64s
    ) -> None: ...
    def rules_for(self, subject: int, head: int, target: int) -> list[_FiredRule]: ...
    def strongest_rules(self, subject: int, head: int, targets: _Int32s) -> list[_FiredRule | None]: ...

@final
class Reasoner:
    def __init__(
        self, collector: EvidenceCollector, known: LabelledGraph, head: int, weights: _Float32s
    ) -> None: ...
    def confidences(self, subjects: _Int32s, targets: _Int32s) -> _Floats: ...
    def best_missing(self, subjects: _Int32s, top: int, least: float) -> tuple[_Int32s, _Int32s, _Floats]: ...
    def ranks(self, subjects: _Int32s, targets: _Int32s) -> tuple[_Int64s, _Int64s]: ...
    def examples(
        self, subjects: _Int32s, targets: _Int32s, seed: int
    ) -> tuple[_Float32s, _Float32s, _Int64s]: ...
