// The planner tab: holds the plan, asks until the answer is proved, and has it shown.

import { showActions } from "./actions.js";
import { Latest, post, zone } from "./api.js";
import { combobox } from "./combobox.js";
import { fitControls, showControls, showHours, watchControls } from "./controls.js";
import { byId, showProblem } from "./dom.js";
import { showGuests } from "./guests.js";
import { Network } from "./network.js";
import { offerChanges, showOffers, showRefusal, showVerdict } from "./verdict.js";
import { showWeek } from "./week.js";

// The first answer comes in time for the hand on the slider. The server resumes the search for the others.
const SECONDS = [0.03, 0.2, 0.5, 1, ...Array(14).fill(2)];
const MEMORY = "coterie-plan";

const asking = new Latest();
let graph, plan;
let shown = null; // the answer on the screen, with the plan that it answers

const without = (list, person) => list.filter((other) => other.id !== person.id);

/** What can be done to a person. */
const choices = {
  isPinned: (person) => plan.include.some((other) => other.id === person.id),
  isExcluded: (person) => plan.exclude.some((other) => other.id === person.id),
  release: (person) =>
    change({ include: without(plan.include, person), exclude: without(plan.exclude, person) }),
  pin(person) {
    if (person.id === plan.initiator.id) return;
    const include = [...without(plan.include, person), person];
    change({
      include,
      exclude: without(plan.exclude, person),
      size: Math.max(plan.size, include.length + 1),
    });
  },
  exclude(person) {
    change({ include: without(plan.include, person), exclude: [...without(plan.exclude, person), person] });
  },
};
export const network = new Network(choices);

const remembered = () => JSON.parse(sessionStorage.getItem(MEMORY));
export const rememberedGraph = () => remembered()?.graph;
export const stopPlanner = () => asking.next();

export async function openPlanner(opened, signal) {
  graph = opened;
  shown = null;
  byId("planner").classList.toggle("timeless", !graph.free_time);
  const [bestConnected] = await find("", signal);
  byId("planner").inert = !bestConnected;
  if (!bestConnected) throw new Error("This graph has no nodes.");
  const earlier = rememberedGraph() === graph.name ? remembered() : null;
  const isStillThere = earlier && (await find(earlier.initiator.id, signal))[0]?.id === earlier.initiator.id;
  const fresh = { graph: graph.name, initiator: bestConnected, size: 6, radius: 2, strangers: 1 };
  const duration = graph.free_time?.duration ?? null;
  plan = isStillThere ? earlier : { ...fresh, duration, within: null, include: [], exclude: [] };
  if (!graph.free_time) plan = { ...plan, duration: null, within: null };
  fitControls(graph, plan);
  byId("initiator").value = plan.initiator.name;
  change({});
}

function find(text, signal) {
  return post("people", { graph: graph.name, text }, signal);
}

function change(changes) {
  plan = { ...plan, ...changes };
  sessionStorage.setItem(MEMORY, JSON.stringify(plan));
  showControls(plan, choices.release);
  ask(SECONDS);
}

function relax(changes) {
  if ("within" in changes) showHours(false);
  change(changes);
}

/** The plan as the server takes it. */
function question() {
  const ids = (list) => list.map((person) => person.id);
  const within = plan.duration === null ? null : plan.within;
  return {
    ...plan,
    initiator: plan.initiator.id,
    within,
    include: ids(plan.include),
    exclude: ids(plan.exclude),
  };
}

async function ask(limits) {
  const signal = asking.next();
  const asked = question();
  showOffers([]); // they were proved for another plan
  showProblem(byId("problem"), null);
  if (asked.include.length >= asked.size) {
    refuse("More people are pinned than there are places.");
    return offerChanges([{ size: asked.include.length + 1 }, { include: null }], relax);
  }
  byId("planner").setAttribute("aria-busy", true);
  try {
    for (const [round, seconds] of limits.entries()) {
      const answer = await post("group", { plan: asked, seconds, zone }, signal);
      const rank = round && shown.rank < answer.groups.length ? shown.rank : 0;
      show({ asked, answer, rank, isSearching: answer.status === "timeout" && round < limits.length - 1 });
      if (answer.status === "optimal") return;
      if (answer.status === "infeasible") {
        return offerChanges(await post("group/relax", { plan: asked }, signal), relax);
      }
    }
    showOffers([["Keep searching", () => ask(SECONDS.slice(1))]]);
  } catch (error) {
    if (error.name !== "AbortError") refuse(error.message);
  }
}

function refuse(reason) {
  showRefusal(reason);
  byId("planner").setAttribute("aria-busy", false);
  showWeek(undefined);
  showGuests([], 0);
  showActions(graph, null, undefined, 0);
  if (shown) network.show(shown.asked, shown.answer, undefined);
}

function show(view) {
  shown = view;
  const { asked, answer, rank } = view;
  const group = answer.groups[rank];
  const cards = new Map(answer.people.map((person) => [person.id, person]));
  byId("planner").setAttribute("aria-busy", false);
  showVerdict(view);
  showWeek(group, cards);
  showGuests(answer.groups, rank, cards, choices, (other) => show({ ...shown, rank: other }));
  showActions(graph, asked, group, rank);
  network.show(asked, answer, group);
}

watchControls(change);
combobox(byId("initiator"), {
  find,
  choose: (initiator) => change({ initiator, include: [], exclude: without(plan.exclude, initiator) }),
  resting: () => plan?.initiator.name ?? "",
});
combobox(byId("guest"), { find, choose: choices.pin, resting: () => "" });
