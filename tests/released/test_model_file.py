"""A saved model opens in every later release. A recipe is never edited; a new version adds one."""

import json

import numpy as np
import pytest

import coterie


def save_version_1(path):
    """Ann likes jazz and soul, and Bob jazz."""
    header = {
        "version": 1,
        "ids": ["ann", "bob", "jazz", "soul"],
        "directed": True,
        "training": dict(factors=2, epochs=100, rate=0.2, regularization=0.02, spread=0.01, seed=0),
        "predicates": ["likes"],
    }
    arrays = {
        "0_subjects": np.array([0, 1], np.int32),
        "0_objects": np.array([2, 3], np.int32),
        "0_first": np.array([0, 2, 3], np.int64),
        "0_columns": np.array([0, 1, 0], np.int32),
        "0_subject_factors": np.array([[1, 0], [0.5, 2]], np.float32),
        "0_object_factors": np.array([[3, 1], [2, 0.25]], np.float32),
        "0_bias": np.array([0.5, -0.25], np.float32),
    }
    np.savez(path, coterie_completion=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def test_a_model_of_version_1_opens_whole(tmp_path):
    save_version_1(path := tmp_path / "model.npz")
    model = coterie.Completion.load(path)
    proposals = model.propose()[["subject", "predicate", "object", "score"]]
    assert proposals.values.tolist() == [["bob", "likes", "soul", pytest.approx(1.25)]]
    assert model.score([("ann", "likes", "jazz")])["score"].tolist() == [pytest.approx(3.5)]


def save_version_2(path):
    """Ann knows Bob and Cy, and Cy knows Ann. The one rule is knows(X, Y) <- knows(Y, X), true in 3 of 5."""
    header = {
        "version": 2,
        "ids": ["ann", "bob", "cy"],
        "directed": True,
        "seed": 0,
        "modelled": ["knows"],
        "predicates": ["knows"],
    }
    arrays = {
        "0_subjects": np.array([0, 2], np.int32),
        "0_objects": np.array([0, 1, 2], np.int32),
        "0_first": np.array([0, 2, 3], np.int64),
        "0_columns": np.array([1, 2, 0], np.int32),
        "rules_first": np.array([0, 1, 1], np.int64),
        "rules_bodies": np.array([[1, -1, -1, -1]], np.int32),
        "rules_counts": np.array([[3, 5]], np.int64),
        "rules_weights": np.ones((2, 26), np.float32),
    }
    np.savez(path, coterie_completion=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def test_a_model_of_version_2_opens_whole(tmp_path):
    save_version_2(path := tmp_path / "model.npz")
    model = coterie.Completion.load(path)
    assert model.propose()[["subject", "predicate", "object"]].values.tolist() == [["bob", "knows", "ann"]]
    reason = ["knows(X, Y) <- knows(Y, X)", pytest.approx(0.3), 3, 5, [("ann", "knows", "bob")]]
    assert model.explain("bob", "knows", "ann").values.tolist() == [reason]
