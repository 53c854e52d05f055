"""Plans a dinner among the people in your database: (:Person {email}) joined by [:KNOWS].

python dinner.py ann@example.org calendars/ 2025-03-10 2025-03-14 Europe/Paris
"""

import sys

import coterie

if len(sys.argv) != 6:
    sys.exit(__doc__)
host, calendars, first_day, last_day, zone = sys.argv[1:]
evenings = coterie.daily("18:00", "22:00", first_day, last_day, zone)

with coterie.connect() as db:
    people = db.view("people", "Person", "KNOWS", "email")
    print(people.load_availability(calendars, within=evenings))  # a file EMAIL.ics for each person

    dinner = people.group(host, size=4, strangers=1, duration="2h", within=evenings)
    if dinner.members:
        print(f"{dinner.when[0]:%A %d %B, %H:%M}:", ", ".join(dinner.members))
        dinner.write("dinner")
    else:
        print("No such dinner.", dinner.advice())
