"""Finds the innermost core of the Internet in each of CAIDA's snapshots, and who stayed in it.

python as_core.py 20131201.as-rel.txt.bz2 20250901.as-rel2.txt.bz2
"""

import sys

import coterie

if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
    sys.exit(__doc__)

members = []
for snapshot in sys.argv[1:]:
    cores = coterie.read(snapshot).cores()
    core = cores.core(cores.degeneracy)
    peering = core.where(edges={"kind": 0}).n_edges / core.n_edges
    print(f"{snapshot}: {core.n_nodes} ASes in the {cores.degeneracy}-core; {peering:.0%} of links peer")
    members.append(set(core.ids.tolist()))

print("In every core:", *sorted(set.intersection(*members)) or ["none"])
