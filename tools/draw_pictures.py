"""Draws the manual's pictures of public graphs, each by a result's own `plot()`."""

import argparse
from collections.abc import Callable
from pathlib import Path

import pandas as pd

import coterie

IMAGES = Path(__file__).parents[1] / "docs" / "images"
CITIES = pd.DataFrame(
    [
        ("San Francisco", 37.77, -122.42),
        ("Denver", 39.74, -104.99),
        ("Austin", 30.27, -97.74),
        ("Chicago", 41.88, -87.63),
        ("Atlanta", 33.75, -84.39),
        ("New York", 40.71, -74.01),
    ],
    columns=["id", "latitude", "longitude"],
)


def sweep(graphs: Path) -> coterie.Result:
    friends = coterie.read(graphs / "facebook_combined.txt.gz")
    return friends.sweep(3980, size=range(4, 13), strangers=[0, 1, 2, 4])


def partition(graphs: Path) -> coterie.Result:
    return coterie.read(graphs / "cal.cedge.gz", columns=["_", "source", "target", "_"]).partition(8)


def assign(graphs: Path) -> coterie.Result:
    users = pd.read_csv(graphs / "loc-brightkite_lastLocation.csv.gz")
    users.columns = pd.Index(["id", "longitude", "latitude"])
    users = users[users["latitude"].between(24, 50) & users["longitude"].between(-126, -66)]
    friends = coterie.read(graphs / "loc-brightkite_edges.txt.gz", nodes=users)
    return friends.where(nodes=users["id"]).assign(CITIES, alpha=0.7, capacity=len(users) // 4)


def betweenness(graphs: Path) -> coterie.Result:
    return coterie.read(graphs / "CollegeMsg.txt.gz").temporal_betweenness(wait="1d")


PICTURES: dict[str, Callable[[Path], coterie.Result]] = {
    "sweep": sweep,
    "cores": lambda graphs: coterie.read(graphs / "as-caida20071105.txt.gz").cores(),
    "degeneracy": lambda graphs: coterie.read(graphs / "netscience.gml.gz").degeneracy_model(),
    "partition": partition,
    "assign": assign,
    "dominate": lambda graphs: coterie.read(graphs / "p2p-Gnutella08.txt.gz").dominate(100),
    "betweenness": betweenness,
    "links": lambda graphs: coterie.read(graphs / "ca-HepPh.txt.gz").predict_links(),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with data/graphs, as for the benchmarks")
    graphs = parser.parse_args().data / "data" / "graphs"
    for name, query in PICTURES.items():
        query(graphs).plot().savefig(IMAGES / f"{name}.png", dpi=90, metadata={"Software": None})


if __name__ == "__main__":
    main()
