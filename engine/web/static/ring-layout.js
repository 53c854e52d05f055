// Where people are drawn: on rings of seats around the host. Someone who has a seat keeps it.

// Each is [seats, radius]. With odd numbers, no line between two seats of a ring passes under the host.
const RINGS = [
  [1, 0],
  [7, 0.4],
  [13, 0.65],
  [21, 0.84],
  [35, 1],
];

const SEATS = RINGS.flatMap(([n, radius], ring) =>
  Array.from({ length: n }, (_, place) => {
    const angle = (2 * Math.PI * (place + 0.3 * (ring - 1))) / n - Math.PI / 2;
    return { ring, x: radius * Math.cos(angle), y: radius * Math.sin(angle) };
  }),
);

export const N_SEATS = SEATS.length;

export const gap = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

// On the first ring the first few spread out, so that their names have room.
const FIRST_RING_ORDER = [1, 4, 6, 2, 5, 3, 7].map((place) => SEATS[place]);

export class RingLayout {
  #seats = new Map();

  of(id) {
    return this.#seats.get(id);
  }

  /** Newcomers, in order, take the innermost free seat that is nearest to their friends. */
  seat(ids, friendsOf) {
    const present = new Set(ids);
    for (const id of ids.filter((each) => !this.#seats.has(each))) {
      if (this.#seats.size === N_SEATS) {
        this.#seats.delete([...this.#seats.keys()].find((other) => !present.has(other)));
      }
      const taken = new Set(this.#seats.values());
      const free = SEATS.filter((seat) => !taken.has(seat));
      const friends = [...friendsOf(id)].map((friend) => this.of(friend)).filter(Boolean);
      const cost = (seat) =>
        seat.ring === 1 ? FIRST_RING_ORDER.indexOf(seat) : friends.reduce((sum, f) => sum + gap(seat, f), 0);
      const choices = free.filter((seat) => seat.ring === free[0].ring).map((seat) => [cost(seat), seat]);
      this.#seats.set(id, choices.reduce((best, other) => (other[0] < best[0] ? other : best))[1]);
    }
  }
}
