"""Lists the hosts that one could have infected in a capture, and the one to isolate.

python spread.py office.pcap 10.0.0.5 30min
"""

import sys

import coterie

if len(sys.argv) != 4:
    sys.exit(__doc__)
capture, suspect, wait = sys.argv[1:]

flows = coterie.read(capture)
found = flows.arrivals(suspect, wait=wait)
others = found.to_pandas().query("hops > 0")
print(f"{suspect} could have reached:", *others["id"].tolist() or ["nobody"])

if others["downstream"].any():
    carrier = others.nlargest(1, "downstream")["id"].item()
    spared = found.reached - flows.arrivals(suspect, wait=wait, blocked=[carrier]).reached
    print(f"Most journeys pass through {carrier}; isolating it would have spared {spared}")
    farthest = others.nlargest(1, "hops")["id"].item()
    print("The longest journey:", " > ".join(found.journey(farthest).nodes))
