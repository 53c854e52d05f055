"""Sends each user to a venue that is near, has a seat, and keeps friends together.

python venues.py friends.txt users.csv venues.csv

Both tables have `id`, `latitude` and `longitude`, and the venues have `seats`.
"""

import sys

import coterie

if len(sys.argv) != 4:
    sys.exit(__doc__)
friends, users, venues = sys.argv[1:]

with coterie.connect() as db:
    g = db.load(friends, name="users", nodes=users, replace=True)
    plan = g.assign(venues, capacity="seats")
    plan.write("venue")

    print(f"The mean way is {plan.costs.mean():.0f} km; {plan.cut / g.n_edges:.0%} of friendships are split")
    for row in db.cypher("MATCH (n:users) RETURN n.venue AS venue, count(*) AS guests ORDER BY venue"):
        print(f"{row['venue']}: {row['guests']}")
