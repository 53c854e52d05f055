// The look of the neighbourhood. A canvas cannot read the page's colours itself.

const SIZES = { bystander: 12, member: 26, crowded: 18, host: 34, excluded: 14 };

/** The diameter and the font size of a node with these classes, of which the last counts most. */
export function measuresOf(classes, isNarrow) {
  const size = SIZES[classes.findLast((each) => each in SIZES) ?? "bystander"] * (isNarrow ? 0.75 : 1);
  return { size, fontSize: (classes.includes("crowded") ? 10 : 12) - (isNarrow ? 2 : 0) };
}

export function networkStyle(isNarrow) {
  const page = getComputedStyle(document.body);
  const colour = (name) => page.getPropertyValue(`--${name}`).trim();
  const size = (kind) => {
    const pixels = measuresOf([kind], isNarrow).size;
    return { width: pixels, height: pixels };
  };
  const fontSize = (kind) => measuresOf([kind], isNarrow).fontSize;
  const beside = (side, margin) => ({
    "text-valign": "center",
    "text-halign": side,
    "text-margin-x": margin,
    "text-margin-y": 0,
  });
  const named = { label: "data(label)", "z-index": 3 };
  const rules = {
    core: { "active-bg-opacity": 0 },
    node: {
      ...size("bystander"),
      "background-color": colour("bystander"),
      "overlay-opacity": 0,
      color: colour("text"),
      "font-family": page.fontFamily,
      "font-size": fontSize("member"),
      "font-weight": "bold",
      "text-valign": "bottom",
      "text-margin-y": 3,
      "text-outline-color": colour("card"),
      "text-outline-width": 2.5,
    },
    edge: {
      width: 1,
      "line-color": colour("line"),
      "curve-style": "haystack",
      "haystack-radius": 0,
      events: "no",
    },
    "edge.bond": { width: 1.8, "line-color": colour("accent"), opacity: 0.6, "z-index": 2 },
    "edge.strangers": { width: 1.5, "line-color": colour("bad"), "line-style": "dashed", "z-index": 2 },
    "edge.crowded": { width: 1, opacity: 0.25 },
    "edge.pointed": { width: 1.3, "line-color": colour("host"), "z-index": 3 },
    "node.member": {
      ...size("member"),
      ...named,
      "background-color": colour("accent"),
      "border-color": colour("card"),
      "border-width": 2,
    },
    "node.crowded": { ...size("crowded"), "font-size": fontSize("crowded") },
    "node.host": { ...size("host"), ...named, "background-color": colour("host") },
    "node.pinned": { ...named, "outline-color": colour("good"), "outline-width": 3 },
    "node.excluded": {
      ...size("excluded"),
      ...named,
      color: colour("bad"),
      "font-weight": "normal",
      "background-color": colour("bad-soft"),
      "border-color": colour("bad"),
      "border-width": 1.5,
    },
    "node.top": { "text-valign": "top", "text-margin-y": -3 },
    "node.right": beside("right", 3),
    "node.left": beside("left", -3),
    "node.pointed": {
      label: "data(name)",
      "z-index": 4,
      "underlay-color": colour("host"),
      "underlay-opacity": 0.35,
      "underlay-padding": 7,
      "underlay-shape": "ellipse",
    },
  };
  return Object.entries(rules).map(([selector, style]) => ({ selector, style }));
}
