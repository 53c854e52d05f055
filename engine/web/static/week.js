// The members' free time, and what they have in common.

import { byId, element } from "./dom.js";

function bar([from, to], kind = null) {
  const node = element("i", { class: kind });
  Object.assign(node.style, { left: `${100 * from}%`, width: `${100 * (to - from)}%` });
  return node;
}

function row(name, content, kind = "") {
  return element("div", { class: `week-row ${kind}` }, element("span", { class: "name" }, name), content);
}

export function showWeek(group, cards) {
  byId("week-card").hidden = !group?.week;
  if (!group?.week) return;
  const { columns, caption, rows } = group.week;
  const [common, meeting] = rows.slice(-2);
  const track = (bars) =>
    element("div", { class: "track" }, ...bars.map((b) => bar(b)), ...meeting.map((b) => bar(b, "meeting")));
  byId("week-caption").textContent = caption;
  byId("week").replaceChildren(
    row(
      "",
      element("div", { class: "days" }, ...columns.map((text) => element("span", { title: text }, text))),
    ),
    ...group.members.map(({ id }, place) => row(cards.get(id).name, track(rows[place]))),
    row("Everyone", track(common), "together"),
  );
  const shared = group.meeting
    ? `All are free ${group.meeting.text}.`
    : `Common stretches: ${common.length}.`;
  byId("week").setAttribute("aria-label", `The members' free time. ${shared}`);
}
