"""Texts as tf-idf vectors of unit length."""

import re
from array import array
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# Compressed rows: where each starts, the columns of its entries in order, and their values.
Sparse: TypeAlias = tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.float64]]

_WORD = re.compile(r"\w+")


def tfidf_vectors(of_nodes: list[str], of_classes: list[str]) -> tuple[NDArray[np.bool_], Sparse, Sparse]:
    """Which nodes have a word, each node's words, and each word's classes. Words of no class are cut."""
    from scipy.sparse import csr_array

    numbers: dict[str, int] = {}
    words, starts = array("q"), [0]
    for text in chain(of_classes, of_nodes):
        words.extend([numbers.setdefault(word, len(numbers)) for word in _WORD.findall(text.casefold())])
        starts.append(len(words))
    n_classes, n_texts = len(of_classes), len(starts) - 1
    n_shared = max(words[: starts[n_classes]], default=-1) + 1
    vectors = csr_array((np.ones(len(words)), np.array(words), np.array(starts)), (n_texts, len(numbers)))
    vectors.sum_duplicates()
    n_texts_with = np.bincount(vectors.indices, minlength=len(numbers))
    vectors.data *= (1 + np.log((1 + n_texts) / (1 + n_texts_with)))[vectors.indices]
    owner = np.repeat(np.arange(n_texts), np.diff(vectors.indptr))
    vectors.data /= np.sqrt(np.bincount(owner, vectors.data**2))[owner]
    has_words = np.diff(vectors.indptr)[n_classes:] > 0
    return has_words, _arrays(vectors[n_classes:, :n_shared]), _arrays(vectors[:n_classes, :n_shared].tocsc())


def take_rows(matrix: Sparse, rows: NDArray[np.int64]) -> Sparse:
    starts, columns, values = matrix
    counts = starts[rows + 1] - starts[rows]
    ends = np.cumsum(counts)
    entries = np.repeat(starts[rows + 1] - ends, counts) + np.arange(counts.sum())
    return np.concatenate([[0], ends]), columns[entries], values[entries]


def _arrays(matrix: Any) -> Sparse:
    matrix.sort_indices()
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data
