// The look of the neighbourhood. A canvas cannot read the page's colours itself.

export function networkStyle(isNarrow) {
  const page = getComputedStyle(document.body);
  const colour = (name) => page.getPropertyValue(`--${name}`).trim();
  const size = (pixels) => ({
    width: pixels * (isNarrow ? 0.75 : 1),
    height: pixels * (isNarrow ? 0.75 : 1),
  });
  const named = { label: "data(label)", "z-index": 3 };
  const rules = {
    core: { "active-bg-opacity": 0 },
    node: {
      ...size(12),
      "background-color": colour("bystander"),
      "overlay-opacity": 0,
      color: colour("text"),
      "font-family": page.fontFamily,
      "font-size": isNarrow ? 10 : 12,
      "font-weight": "bold",
      "text-valign": "bottom",
      "text-margin-y": 4,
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
      ...size(26),
      ...named,
      "background-color": colour("accent"),
      "border-color": colour("card"),
      "border-width": 2,
    },
    "node.crowded": { ...size(18), "font-size": isNarrow ? 8 : 10, "text-margin-y": 2 },
    "node.host": { ...size(34), ...named, "background-color": colour("host") },
    "node.pinned": { ...named, "outline-color": colour("good"), "outline-width": 3 },
    "node.excluded": {
      ...size(14),
      ...named,
      color: colour("bad"),
      "font-weight": "normal",
      "background-color": colour("bad-soft"),
      "border-color": colour("bad"),
      "border-width": 1.5,
    },
    "node.pointed": {
      ...named,
      "z-index": 4,
      "underlay-color": colour("host"),
      "underlay-opacity": 0.35,
      "underlay-padding": 7,
      "underlay-shape": "ellipse",
    },
  };
  return Object.entries(rules).map(([selector, style]) => ({ selector, style }));
}
