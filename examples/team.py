"""Picks a team of people who have worked together and share a free hour. Only the result is written.

The database has (:Person {email})-[:ATTENDED]->(:Event), and (:Person)-[:BUSY]->(:Slot {from, to}).

python team.py ann@example.org 4 2025-03-10 2025-03-14 Europe/Paris
"""

import sys

import coterie

if len(sys.argv) != 6:
    sys.exit(__doc__)
lead, size, first_day, last_day, zone = sys.argv[1:]
office_hours = coterie.daily("09:00", "17:00", first_day, last_day, zone)

with coterie.connect() as db:
    colleagues = db.project(
        pattern="(:Person)-[:ATTENDED]->(:Event)<-[:ATTENDED]-(:Person)",
        key="email",
        busy=("BUSY", "from", "to"),
    )
    # Two people are closer the more events they have shared.
    team = colleagues.group(lead, size=int(size), strangers=1, duration="1h", within=office_hours)
    if team.members:
        print(f"{team.when[0]:%A %d %B, %H:%M}:", ", ".join(team.members))
        team.write("team", overwrite=True)
    else:
        print("No such team.", team.advice())
