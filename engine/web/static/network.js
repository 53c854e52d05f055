// The group in its neighbourhood, drawn by Cytoscape.

import { byId } from "./dom.js";
import { placeLabels } from "./labels.js";
import { measuresOf, networkStyle } from "./network-style.js";
import { closeMenu, openMenu } from "./person-menu.js";
import { gap, N_SEATS, RingLayout } from "./ring-layout.js";
import cytoscape from "./vendor/cytoscape.esm.min.mjs";
import { about, count, initials, shortened } from "./words.js";

const TIES_OF_A_BYSTANDER = 3;
const CROWD = 12; // members; more are drawn smaller
const NARROW = 520;

// Cytoscape's ids are our own, made from seats, so that no name can clash with another or be a selector.
const keyOf = (seat) => `${seat.x},${seat.y}`;

export class Network {
  #container = byId("network");
  #cy = cytoscape({
    container: this.#container,
    userZoomingEnabled: false,
    userPanningEnabled: false,
    boxSelectionEnabled: false,
    autoungrabify: true,
    autounselectify: true,
  });
  #choices;
  #layout = new RingLayout();
  #seatedFor = null;
  #people = new Map(); // those drawn by id, the members first
  #friends = new Map();
  #pointed = null;
  #last = null;

  constructor(choices) {
    this.#choices = choices;
    this.#restyle();
    this.#cy.on("tap", "node", ({ target }) => this.#choose(target.data("person")));
    this.#cy.on("mouseover", "node", ({ target }) => this.#point(target.data("person")));
    this.#cy.on("mouseout", "node", () => this.#point(null));
    // Cytoscape remembers where its canvas is, and a message above it may have moved it since.
    this.#container.addEventListener("pointerenter", () => this.#cy.resize());
    this.#container.addEventListener("keydown", (event) => this.#onKey(event));
    this.#container.addEventListener("blur", () => this.#point(null));
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#restyle());
    new ResizeObserver(() => this.#restyle()).observe(this.#container);
  }

  show(asked, answer, group) {
    this.#last = [asked, answer, group];
    const members = group?.members.slice(0, N_SEATS).map(({ id }) => id) ?? [];
    this.#point(null);
    this.#seat(asked, answer, members);
    this.#update([...this.#nodes(asked, members), ...this.#edges(members)]);
    const [nDrawn, nAll] = [this.#people.size, answer.n_within_radius];
    const whom = `${count(nAll, "person", "people")} within ${count(asked.radius, "step")}`;
    const share = nDrawn < nAll ? `${nDrawn} of the` : "All";
    byId("drawn").textContent = nAll ? `${share} ${whom}, and their nearest ties` : "";
    // For whoever measures the page: this answer is on the canvas.
    this.#cy.one("render", () => document.dispatchEvent(new CustomEvent("coterie:drawn", { detail: asked })));
    this.#cy.forceRender();
  }

  clear() {
    closeMenu();
    this.#point(null);
    this.#cy.elements().remove();
    [this.#last, this.#people] = [null, new Map()];
    byId("drawn").textContent = "";
  }

  /** Where someone is drawn, from the picture's top left corner. */
  positionOf(id) {
    const { x, y } = this.#layout.of(id);
    const { clientWidth: width, clientHeight: height } = this.#container;
    const reach = Math.min(width / 2 - (this.#isNarrow ? 18 : 36), 0.9 * height);
    return { x: width / 2 + x * reach, y: height / 2 - 10 + y * (height / 2 - 30) };
  }

  /** The box of each name as it is drawn. */
  labelBoxes() {
    const named = this.#cy.nodes().filter((node) => node.data("label"));
    return named.map((node) => node.boundingBox({ includeNodes: false, includeOverlays: false }));
  }

  get #isNarrow() {
    return this.#container.clientWidth < NARROW;
  }

  #restyle() {
    closeMenu();
    this.#cy.resize().style(networkStyle(this.#isNarrow));
    if (this.#last) this.show(...this.#last);
  }

  #seat(asked, { people, friends, n_closest: nClosest }, members) {
    const hosts = [members[0] ?? asked.initiator ?? []].flat();
    const host = JSON.stringify([asked.graph, hosts]);
    if (host !== this.#seatedFor) [this.#layout, this.#seatedFor] = [new RingLayout(), host];
    const cards = new Map(people.map((person) => [person.id, person]));
    this.#friends = new Map(people.map(({ id }, i) => [id, new Set(friends[i].map((j) => people[j].id))]));
    const closest = people.slice(0, nClosest).map(({ id }) => id);
    const wanted = new Set([...hosts, ...members, ...asked.include, ...asked.exclude, ...closest]);
    const ids = [...wanted].filter((id) => cards.has(id)).slice(0, N_SEATS);
    this.#layout.seat(ids, (id) => this.#friends.get(id));
    this.#people = new Map(ids.map((id) => [id, cards.get(id)]));
  }

  #nodes(asked, members) {
    const nodes = [...this.#people.values()].map(({ id, name }) => {
      const classes = {
        member: members.includes(id),
        crowded: members.length > CROWD && members.includes(id),
        host: id === (members[0] ?? asked.initiator),
        pinned: asked.include.includes(id),
        excluded: asked.exclude.includes(id),
      };
      return {
        data: { id: keyOf(this.#layout.of(id)), person: id, name: shortened(name, 16), label: "" },
        position: this.positionOf(id),
        classes: Object.keys(classes).filter((each) => classes[each]),
      };
    });
    this.#label(nodes.filter(({ classes }) => classes.length));
    return nodes;
  }

  #label(nodes) {
    const wishes = nodes.map(({ data, position, classes }) => {
      const { name } = this.#people.get(data.person);
      const texts = [data.name, shortened(name.split(/\s+/)[0], 10), initials(name)];
      return {
        ...position,
        ...measuresOf(classes, this.#isNarrow),
        texts: texts.slice(classes.includes("crowded") ? 1 : 0),
      };
    });
    const { clientWidth: width, clientHeight: height } = this.#container;
    placeLabels(wishes, { width, height }).forEach((label, place) => {
      nodes[place].data.label = label?.text ?? "";
      if (label) nodes[place].classes.push(label.side);
    });
  }

  #edge(one, other, classes) {
    const [source, target] = [one, other].map((id) => keyOf(this.#layout.of(id))).sort();
    return { data: { id: `${source} ${target} ${classes.join()}`, source, target }, classes };
  }

  #drawnFriends(id) {
    return [...this.#friends.get(id)].filter((friend) => this.#people.has(friend));
  }

  /** Every pair of members, and only a few ties of the others: all of them would be a grey blur. */
  #edges(members) {
    const crowded = members.length > CROWD ? ["crowded"] : [];
    const pairs = members.flatMap((id, place) =>
      members.slice(0, place).map((other) => {
        return this.#edge(id, other, [this.#friends.get(id).has(other) ? "bond" : "strangers", ...crowded]);
      }),
    );
    const ties = [...this.#people.keys()].flatMap((id) => {
      const away = (other) => gap(this.#layout.of(id), this.#layout.of(other));
      const nearest = this.#drawnFriends(id).sort((a, b) => away(a) - away(b));
      return nearest.slice(0, TIES_OF_A_BYSTANDER).map((other) => this.#edge(id, other, []));
    });
    return [...pairs, ...ties];
  }

  /** Touches only what differs, which is little from one move to the next. */
  #update(elements) {
    const missing = new Map(elements.map((each) => [each.data.id, each]));
    this.#cy.batch(() => {
      this.#cy
        .elements()
        .filter((old) => !missing.has(old.id()))
        .remove();
      this.#cy.elements().forEach((old) => {
        const now = missing.get(old.id());
        missing.delete(old.id());
        if (old.isEdge()) return;
        if (old.data("person") !== now.data.person || old.data("label") !== now.data.label)
          old.data(now.data);
        if (gap(old.position(), now.position)) old.position(now.position);
        old.classes(now.classes);
      });
      this.#cy.add([...missing.values()]);
    });
  }

  #point(id) {
    this.#pointed = id;
    this.#cy.edges(".pointed").remove();
    this.#cy.nodes(".pointed").removeClass("pointed");
    this.#container.style.cursor = id === null ? "" : "pointer";
    const person = this.#people.get(id);
    byId("pointed").textContent = person ? `${shortened(person.name, 60)} · ${about(person)}` : "";
    if (!person) return;
    this.#cy.getElementById(keyOf(this.#layout.of(id))).addClass("pointed");
    this.#cy.add(this.#drawnFriends(id).map((friend) => this.#edge(id, friend, ["pointed"])));
  }

  #choose(id) {
    const person = this.#people.get(id);
    if (!this.#choices.isGivenHost(person)) openMenu(person, this.positionOf(id), this.#choices);
  }

  #onKey(event) {
    const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
    const ids = [...this.#people.keys()];
    if (step && ids.length)
      this.#point(ids.at((Math.max(0, ids.indexOf(this.#pointed)) + step) % ids.length));
    else if (["Enter", " "].includes(event.key) && this.#pointed !== null) this.#choose(this.#pointed);
    else return;
    event.preventDefault();
  }
}
