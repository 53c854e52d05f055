"""Shards a graph, adds edges, and shards it again while moving at most 5% of the nodes.

python shards.py edges.txt new_edges.txt 8
"""

import sys

import coterie

if len(sys.argv) != 4:
    sys.exit(__doc__)
edges, new_edges, parts = sys.argv[1], sys.argv[2], int(sys.argv[3])

with coterie.connect() as db:
    g = db.load(edges, name="site", replace=True)
    shards = g.partition(parts)
    shards.write("shard")
    print(f"{shards.cut_share:.1%} of the edges are cut")

    # Your application goes on changing the graph. Its ids must stay all integers, or all text.
    pairs = coterie.read(new_edges).to_pandas()[["source", "target"]]
    pairs = pairs.astype(int if g.ids.dtype.kind == "i" else str)
    db.cypher(
        """UNWIND $pairs AS pair
        MERGE (a:site {id: pair[0]}) MERGE (b:site {id: pair[1]}) CREATE (a)-[:LINK]->(b)""",
        pairs=pairs.to_numpy().tolist(),
    )

    later = g.partition(parts, warm_start="shard", max_moves=0.05)
    later.write("shard")
    print(f"{later.cut_share:.1%} are cut after {later.moves} nodes have moved")
