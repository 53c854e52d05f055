"""Made-up guests, friendships and calendars, from a seed."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from coterie.converters import read
from coterie.graph import Graph

NAME = "coterie_demo"
N_GUESTS = 3000
N_DAYS = 7
ROLES = ("cook", "gardener", "musician", "storyteller")

_FIRST_NAMES = """Ada Amir Bea Bo Cato Chen Dara Dev Edda Eli Fay Femi Gil Greta Hana Hugo Ida Ivo Jo Juno Kai
Kira Lars Lena Mara Milo Nia Noor Omar Opal Pia Quin Ravi Rosa Sami Suki Tess Theo Uma Vik Wren Yara Zed"""
_SURNAME_STARTS = "Ash Bram Corn Dun Elm Fern Gold Hazel Iron Juniper Lark Moss Oak Pike Reed Thorn"
_SURNAME_ENDS = "berry by croft dale ford holt mere wick wood"
SLOT = timedelta(minutes=30)


def guests(seed: int, zone: tzinfo, **read_options: Any) -> Graph:
    """The demo's graph. Each guest has a role, and free time next week by the clocks of the zone."""
    graph = read(friendships(N_GUESTS, seed), **read_options)
    ids = graph.ids.tolist()
    graph.load_nodes(pd.DataFrame({"id": ids, "role": np.random.default_rng(seed).choice(ROLES, len(ids))}))
    graph.load_availability(calendars(ids, next_monday(zone), N_DAYS, seed, zone))
    return graph


def next_monday(zone: tzinfo) -> date:
    today = datetime.now(zone).date()
    return today + timedelta(7 - today.weekday())


def friendships(n_guests: int, seed: int) -> pd.DataFrame:
    """People meet in overlapping circles, mostly with their neighbours, and not all in a circle click."""
    rng = np.random.default_rng(seed)
    parts = list(product(_FIRST_NAMES.split(), _SURNAME_STARTS.split(), _SURNAME_ENDS.split()))
    names = ["{} {}{}".format(*parts[number]) for number in rng.choice(len(parts), n_guests, replace=False)]
    pairs = {(guest, guest + 1) for guest in range(n_guests - 1)}  # next door, so that nobody is alone
    for _ in range(n_guests // 4):
        circle = rng.normal(rng.uniform(0, n_guests), 25, rng.integers(4, 20)).astype(int) % n_guests
        pairs.update(pair for pair in combinations(sorted(set(circle.tolist())), 2) if rng.random() < 0.7)
    return pd.DataFrame([(names[u], names[v]) for u, v in sorted(pairs)], columns=["source", "target"])


def calendars(ids: Sequence[Any], first_day: date, n_days: int, seed: int, zone: tzinfo) -> pd.DataFrame:
    """A table of id, start, end: on most days, one free stretch that begins between noon and nine."""
    rng = np.random.default_rng(seed)
    person, day = np.nonzero(rng.random((len(ids), n_days)) < 0.7)
    first_slot = rng.integers(24, 42, len(person))
    last_slot = np.minimum(first_slot + rng.integers(4, 18, len(person)), 47)
    midnight = datetime.combine(first_day, time(), zone)
    slots = pd.DatetimeIndex([(midnight + number * SLOT).astimezone(UTC) for number in range(48 * n_days)])
    start, end = (slots[48 * day + slot] for slot in (first_slot, last_slot))
    return pd.DataFrame({"id": [ids[i] for i in person.tolist()], "start": start, "end": end})
