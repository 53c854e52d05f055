// Numbers and names as the page shows them.

const RANKS = ["Best", "Second", "Third", "Fourth"];
const TIE = 1e-12; // totals that differ by a smaller share are equal, as they are to the search

/** A group's place among the groups, which it shares with those that are just as close. */
export function standing(groups, rank) {
  const isTied = (other) => Math.abs(other.distance - groups[rank].distance) <= TIE * other.distance;
  const place = groups.findIndex(isTied);
  return { place, word: RANKS[place], isTied: groups.filter(isTied).length > 1 };
}

export const capitalized = (text) =>
  text.replace(/^[a-z]+(?=[ ,:]|$)/, (word) => word[0].toUpperCase() + word.slice(1));

export const count = (n, one, many = `${one}s`) => `${n.toLocaleString("en")} ${n === 1 ? one : many}`;

export const people = (n) => count(n, "person", "people");

export const rounded = (x, digits = 4) => x.toLocaleString("en", { maximumSignificantDigits: digits });

export const span = (text) => text.replace(/^(\d+)(\D+)$/, "$1 $2");

export function shortened(text, most) {
  const letters = [...text];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
}

export function initials(name) {
  if (/^-?\d+$/.test(name)) return name.length > 4 ? "#" : name;
  const words = name.match(/[\p{L}\p{N}]+/gu) ?? ["?"];
  return words
    .slice(0, 2)
    .map((word) => [...word][0].toUpperCase())
    .join("");
}

export const about = (person) =>
  (person.id === person.name ? "" : `id ${shortened(person.id, 40)} · `) + count(person.degree, "friend");
