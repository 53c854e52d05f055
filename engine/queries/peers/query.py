"""The declaration of `classify_peers`."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.ids import locate_all
from coterie.model.snapshot import Needs, Snapshot
from coterie.queries.common.declaration import query
from coterie.queries.common.options import (
    FLAG,
    NAME,
    NAMES,
    Option,
    ProgressOption,
    SeedOption,
    ThreadsOption,
    number,
    one_of,
    whole,
)
from coterie.queries.peers.examples import Encoding, LabelledRows, Matrix, Shards, held_out
from coterie.queries.peers.network import METHODS, PeerNetwork, Turnover
from coterie.queries.peers.result import PeerClassifiers
from coterie.queries.peers.tables import COLUMN, JOINS, LEAVES, TABLE, TEST, Table, TableSource, Values
from coterie.queries.peers.training import Experiment, Trainer
from coterie.runtime.extras import require
from coterie.runtime.progress import silent
from coterie.runtime.threads import count_threads


@query(needs=lambda settings: Needs(edge_properties=frozenset({settings["delay"]} - {None})))
def classify_peers(
    snapshot: Snapshot,
    features: Annotated[TableSource, Option(TABLE, "A table with a row for each example.")],
    labels: Annotated[str | ArrayLike, Option(COLUMN, "The column with each row's class.")],
    owners: Annotated[str | ArrayLike, Option(COLUMN, "The column with the id of each row's peer.")],
    *,
    method: Annotated[str, Option(one_of(*METHODS), "How models travel. All but tredsvm are baselines.")] = (
        "tredsvm"
    ),
    compare: Annotated[bool, Option(FLAG, "Run the other methods too, and show all five.")] = False,
    ignore: Annotated[Sequence[str] | None, Option(NAMES, "Columns that are no features.")] = None,
    holdout: Annotated[float, Option(number(0, 1), "The share of the rows to keep back for testing.")] = 0.2,
    test: Annotated[
        TableSource | tuple[TableSource, ArrayLike] | None,
        Option(TEST, "In the place of a hold-out: a table of rows to test on, with their labels."),
    ] = None,
    ratio: Annotated[float, Option(number(0, 1), "The share of its own rows that a peer sends.")] = 0.1,
    centres: Annotated[int, Option(whole(1), "The most rows that a final model's kernel is built on.")] = 128,
    penalty: Annotated[float, Option(number(1e-6, 1e6), "The SVM's C: higher fits the rows closer.")] = 10.0,
    gamma: Annotated[
        float | None,
        Option(number(1e-100, 1e100), "The kernel's; by default 1 / the features' total variance."),
    ] = None,
    scale: Annotated[
        str, Option(one_of("standard", "range", "none"), "Give each feature a variance, or a range, of 1.")
    ] = "standard",
    delay: Annotated[
        str | None, Option(NAME, "The edge property with a message's time; by default 1.")
    ] = None,
    churn: Annotated[float, Option(number(0, 1), "The share of the peers that leave, at random.")] = 0.0,
    leaves: Annotated[Mapping[Any, float] | None, Option(LEAVES, "When particular peers leave.")] = None,
    late: Annotated[float, Option(number(0, 1), "The share of the peers that join later, at random.")] = 0.0,
    joins: Annotated[Mapping[Any, float] | None, Option(JOINS, "When particular peers join.")] = None,
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    progress: ProgressOption = None,
) -> PeerClassifiers:
    """A classifier for each peer, learnt from its own rows and the models that reach it.

    Each node trains a reduced SVM, and offers it to its neighbours, who shrink it and pass it on. The result
    has each peer's accuracy on rows that none trained on, and the rows that were sent. Needs the learn extra.
    """
    import pandas as pd

    require("sklearn", "learn")
    # The options' checks have read the tables.
    table, given_labels, given_owners = cast(
        "tuple[Table, str | Values, str | Values]", (features, labels, owners)
    )
    splitting, shuffling, leaving = np.random.default_rng(seed).spawn(3)
    label_values = table.beside(given_labels, "labels")
    owner_of, owner_ids = pd.factorize(table.ids(given_owners, "owners"))
    positions = locate_all(snapshot.ids, owner_ids, "owners")[owner_of]
    for name in ignore or ():
        table.column(name, "ignore")
    named = [name for name in (labels, owners, *(ignore or ())) if isinstance(name, str)]
    encoding = Encoding(table, named, label_values)
    rows = LabelledRows(encoding.features(table, "features"), encoding.codes(label_values))
    if test is None:
        is_test = held_out(rows.features, holdout, splitting)
        rows, test_rows, positions = rows.take(~is_test), rows.take(is_test), positions[~is_test]
    else:
        test_rows = _test_rows(test, given_labels, encoding)
    encoding.learn_scale(rows.features, scale)
    rows, test_rows = (LabelledRows(encoding.scaled(each.features), each.codes) for each in (rows, test_rows))
    shards = Shards(rows, positions, shuffling)
    trainer = Trainer(shards, test_rows, centres, gamma or _default_gamma(rows.features), penalty)
    network = PeerNetwork(
        snapshot, delay, Turnover(late, joins or {}), Turnover(churn, leaves or {}), leaving
    )
    experiment = Experiment(network, encoding, trainer, ratio, count_threads(threads))
    report = progress if callable(progress) else silent
    runs = {each: experiment.run(each, report) for each in (METHODS if compare else [method])}
    return PeerClassifiers(experiment, method, runs)


def _test_rows(test: Any, labels: str | Values, encoding: Encoding) -> LabelledRows:
    if not isinstance(test, tuple) and not isinstance(labels, str):
        wanted = " must be a pair of features and labels, as "
        raise ArgumentError(option("test") + wanted + option("labels") + " names no column")
    table, given = test if isinstance(test, tuple) else (test, labels)
    values = table.beside(given, "test")
    rows = LabelledRows(encoding.features(table, "test"), encoding.codes(values))
    if (rows.codes < 0).all():
        own, known = f"{values.item(0)!r:.40}", f"{encoding.classes.item(0)!r:.40}"
        problem = f": its labels, such as {own}, are none of those to train on, such as {known}"
        raise ArgumentError(option("test") + problem)
    return rows


def _default_gamma(features: Matrix) -> float:
    variance = float(features.var(axis=0).sum())
    return 1 / variance if variance > 1e-200 else 1.0
