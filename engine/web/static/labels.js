// Where the names go in the picture, so that none covers another name or a named person.

const GAP = 3;
const SIDES = [
  ["bottom", 0, 1],
  ["top", 0, -1],
  ["right", 1, 0],
  ["left", -1, 0],
];

const ruler = document.createElement("canvas").getContext("2d");

const overlap = (a, b) =>
  Math.abs(a.x - b.x) < (a.width + b.width) / 2 && Math.abs(a.y - b.y) < (a.height + b.height) / 2;

/**
 * For each of `nodes`, in order of importance, the first of its `texts` that fits on some side.
 * A node is `{ x, y, size, fontSize, texts }`. One with no room gets null, and is named when pointed at.
 */
export function placeLabels(nodes, frame) {
  const family = getComputedStyle(document.body).fontFamily;
  const taken = nodes.map(({ x, y, size }) => ({ x, y, width: size, height: size }));
  const isInside = ({ x, y, width, height }) =>
    Math.abs(x - frame.width / 2) <= (frame.width - width) / 2 &&
    Math.abs(y - frame.height / 2) <= (frame.height - height) / 2;
  return nodes.map(({ x, y, size, fontSize, texts }, own) => {
    ruler.font = `bold ${fontSize}px ${family}`;
    for (const text of texts) {
      const [width, height] = [ruler.measureText(text).width + 2 * GAP, fontSize + 2 * GAP];
      for (const [side, dx, dy] of SIDES) {
        const box = { x: x + (dx * (size + width)) / 2, y: y + (dy * (size + height)) / 2, width, height };
        if (!isInside(box) || taken.some((other, place) => place !== own && overlap(box, other))) continue;
        taken.push(box);
        return { text, side };
      }
    }
    return null;
  });
}
