// The planner tab: holds the plan, asks until the answer is proved, and has it shown.

import { showActions } from "./actions.js";
import { Latest, post, zone } from "./api.js";
import { combobox } from "./combobox.js";
import { fitControls, showControls, watchControls } from "./controls.js";
import { byId } from "./dom.js";
import { showGuests } from "./guests.js";
import { checkHours, showHours } from "./hours.js";
import { showProblem, showWarnings } from "./messages.js";
import { Network } from "./network.js";
import { fitRules, watchRules } from "./rules.js";
import { offerTables } from "./seating-card.js";
import { amend, isSame, record, state } from "./state.js";
import { clearVerdict, offerChanges, showOffers, showRefusal, showVerdict } from "./verdict.js";
import { showWeek } from "./week.js";
import { explainAbsence, hideExplanation } from "./why-not.js";

// The first answer comes in time for the hand on the slider. The server resumes the search for the others,
// but one over all hosts starts again each time, so its rounds grow instead.
const SECONDS = [0.03, 0.2, 0.5, 1, ...Array(14).fill(2)];
const SECONDS_WITHOUT_HOST = [0.1, 1, 5, 24];

const asking = new Latest();
let graph, showSize, bestConnected;
let plan = null; // the one that the controls show
let cards = new Map(); // everyone whom the server has described, by id
let shown = null; // the answer on the screen, with the plan that it answers

const without = (ids, person) => ids.filter((id) => id !== person.id);
const idsOf = (group) => group?.members.map(({ id }) => id);
const learn = (people) => people.forEach((person) => cards.set(person.id, person));
const hostName = () => cards.get(plan?.initiator)?.name ?? "";

function pinning(person) {
  const include = [...without(plan.include, person), person.id];
  const size = Math.max(plan.size, include.length + (plan.initiator === null ? 0 : 1));
  return { include, exclude: without(plan.exclude, person), size };
}

/** What can be done to a person. */
const choices = {
  isPinned: (person) => plan.include.includes(person.id),
  isExcluded: (person) => plan.exclude.includes(person.id),
  isMember: (person) => idsOf(shown.answer.groups[shown.rank])?.includes(person.id) ?? false,
  isGivenHost: (person) => person.id === plan.initiator,
  release: (person) =>
    change({ include: without(plan.include, person), exclude: without(plan.exclude, person) }),
  pin(person) {
    learn([person]);
    if (!choices.isGivenHost(person)) change(pinning(person));
  },
  exclude(person) {
    change({
      include: without(plan.include, person),
      exclude: [...without(plan.exclude, person), person.id],
    });
  },
  explain: (person) =>
    explainAbsence(question(), person, (changes) => relax({ ...pinning(person), ...changes })),
};
export const network = new Network(choices);

export function stopPlanner() {
  asking.next();
  plan = null;
}

/** `onSize` gets the graph's counts with each answer, because commits may change them at any time. */
export async function openPlanner(opened, onSize) {
  [graph, showSize, shown, cards] = [opened, onSize, null, new Map()];
  byId("planner").classList.toggle("timeless", !graph.free_time);
  // All of these were for another graph, or for this one before it was loaded again.
  hideGroup();
  clearVerdict();
  showOffers([]);
  hideExplanation();
  offerTables(null);
  network.clear();
  showWarnings(byId("planner-warnings"), graph.warnings);
  fitRules(graph);
  [bestConnected] = await find("", asking.next());
  byId("planner").inert = !bestConnected;
  if (!bestConnected) throw new Error("This graph has no nodes.");
  learn([bestConnected]);
  await restorePlan();
}

/** Shows the plan that the address holds, without the people and calendars that the graph has lost. */
export async function restorePlan() {
  const isShown = state.members
    ? isSame(state.members, idsOf(shown?.answer.groups[shown.rank]))
    : !shown?.rank;
  if (!bestConnected || (plan && isSame(plan, state.plan) && isShown)) return;
  const fresh = { initiator: bestConnected.id, size: 6, radius: 2, strangers: 1, within: null };
  const duration = graph.free_time?.duration ?? null;
  const given = { ...fresh, duration, include: [], exclude: [], rules: [], ...state.plan };
  const ids = [given.initiator ?? [], given.include, given.exclude].flat().filter((id) => !cards.has(id));
  if (ids.length) learn(await post("people", { graph: graph.name, ids }, asking.next()));
  const present = (list) => list.filter((id) => cards.has(id));
  plan = {
    ...given,
    ...(graph.free_time ? {} : { duration: null, within: null }),
    initiator: given.initiator === null || cards.has(given.initiator) ? given.initiator : bestConnected.id,
    include: present(given.include),
    exclude: present(given.exclude),
  };
  amend({ plan });
  fitControls(graph, plan);
  byId("initiator").value = hostName();
  refresh();
}

function find(text, signal) {
  return post("people", { graph: graph.name, text }, signal);
}

/** `control` is given for a change that is part of a drag. */
function change(changes, control = null) {
  if (!plan) return;
  const changed = { ...plan, ...changes };
  if (!isSame(changed, plan)) record({ plan: (plan = changed), members: undefined }, control);
  refresh();
}

function refresh() {
  showControls(plan, cards, choices.release, change);
  ask(plan.initiator === null ? SECONDS_WITHOUT_HOST : SECONDS);
}

function relax(changes) {
  if ("within" in changes) showHours(false);
  change(changes);
}

function chooseHost(person) {
  if (person) learn([person]);
  const others = (ids) => (person ? without(ids, person) : ids);
  change({ initiator: person?.id ?? null, include: others(plan.include), exclude: others(plan.exclude) });
  byId("initiator").value = hostName();
}

/** The plan as the server takes it. */
function question() {
  return { ...plan, graph: graph.name, within: plan.duration === null ? null : plan.within };
}

async function ask(limits) {
  const signal = asking.next();
  const asked = question();
  // All of these were for another plan.
  showOffers([]);
  showActions(graph, null, undefined, 0);
  hideExplanation();
  showProblem(byId("problem"), null);
  const hasValidHours = checkHours(asked.duration !== null);
  offerTables(hasValidHours ? asked : null);
  if (!hasValidHours) return refuse("Complete the hours and days, or turn that limit off.");
  const nPlaces = asked.include.length + (asked.initiator === null ? 0 : 1);
  if (nPlaces > asked.size) {
    refuse("More people are pinned than there are places.");
    return offerChanges([{ size: nPlaces }, { include: null }], asked, relax);
  }
  byId("planner").setAttribute("aria-busy", true);
  try {
    for (const [round, seconds] of limits.entries()) {
      const answer = await post("group", { plan: asked, seconds, zone, members: state.members }, signal);
      const isChosen = (group) => isSame(idsOf(group).sort(), state.members?.toSorted());
      const rank = Math.max(0, answer.groups.findIndex(isChosen));
      learn(answer.people);
      showSize(answer);
      show({ asked, answer, rank, isSearching: answer.status === "timeout" && round < limits.length - 1 });
      if (answer.status === "optimal") return;
      if (answer.status === "infeasible") {
        return offerChanges(await post("group/relax", { plan: asked }, signal), asked, relax);
      }
    }
    showOffers([["Keep searching", () => ask(asked.initiator === null ? [60] : SECONDS.slice(1))]]);
  } catch (error) {
    if (error.name === "AbortError") return;
    refuse(error.message);
    if (error.field === "within") showProblem(byId("hours-problem"), error, byId("first-day"));
  }
}

function hideGroup() {
  showWeek(undefined);
  showGuests([], 0);
  showActions(graph, null, undefined, 0);
}

function refuse(reason) {
  showRefusal(reason);
  byId("planner").setAttribute("aria-busy", false);
  hideGroup();
  if (shown) network.show(shown.asked, shown.answer, undefined);
}

function chooseGroup(rank) {
  if (!isSame(shown.asked, question())) return; // the answer to the new plan is on its way
  record({ members: idsOf(shown.answer.groups[rank]) });
  show({ ...shown, rank });
}

function show(view) {
  shown = view;
  const { asked, answer, rank } = view;
  const group = answer.groups[rank];
  byId("planner").setAttribute("aria-busy", false);
  // Some warnings come only with the request that pulled the graph.
  showWarnings(byId("planner-warnings"), [...new Set([...graph.warnings, ...answer.warnings])]);
  showVerdict(view);
  showWeek(group, cards);
  showGuests(answer.groups, rank, cards, choices, chooseGroup);
  showActions(graph, asked, group, rank);
  network.show(asked, answer, group);
}

watchControls(change);
watchRules(question, change);
combobox(byId("initiator"), { find, choose: chooseHost, resting: hostName });
combobox(byId("guest"), { find, choose: choices.pin, resting: () => "" });
byId("any-host").addEventListener("change", ({ target }) => {
  const found = cards.get(idsOf(shown?.answer.groups[shown.rank])?.[0]);
  chooseHost(target.checked ? null : (found ?? bestConnected));
});
