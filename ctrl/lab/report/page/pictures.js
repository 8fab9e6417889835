// The two pictures of a step: copies of the network that html.c drew, marked with classes.
"use strict";

/** The legend: what each class means. Only those in use are shown. */
const MEANINGS = [
  ["link tree", "tree"],
  ["link", "spare"],
  ["link target", "this step"],
  ["link down", "down"],
  ["link tree added", "joins the tree"],
  ["link dropped", "leaves the tree"],
  ["link drained", "drained"],
  ["link cable forwarding", "uplink forwards"],
  ["link cable standby", "stands by"],
  ["router switch", "switch"],
  ["router host", "host"],
  ["router source", "source"],
  ["router halted", "not running"],
  ["router cut-off", "cut off"],
];

/**
 * @param {Element} group
 * @param {Record<string, boolean>} marks
 * @param {string} tooltip
 */
function mark(group, marks, tooltip) {
  for (const [name, on] of Object.entries(marks)) group.classList.toggle(name, on);
  part("title", group).textContent = tooltip;
}

/**
 * @param {number} x
 * @param {number} y
 */
function makeCross(x, y) {
  return makeShape("path", { class: "cross", d: `M${x - 5} ${y - 5}l10 10m0 -10l-10 10` });
}

/**
 * A switch is a box, and a host a smaller one.
 * @param {string} kind
 * @param {{x: number, y: number}} middle
 */
function makeBox(kind, { x, y }) {
  const [wide, high] = kind === "switch" ? [9, 5] : [4, 4];
  const d = `M${x - wide} ${y - high}h${2 * wide}v${2 * high}h${-2 * wide}z`;
  return makeShape("path", { class: "dot", d });
}

class Picture {
  /**
   * @param {"before" | "after"} side
   * @param {(router: number) => void} onRouter called when one is clicked
   */
  constructor(side, onRouter) {
    const template = /** @type {HTMLTemplateElement} */ (part("#picture"));
    this.side = side;
    this.figure = part(`#${side}`);
    this.figure.append(template.content.cloneNode(true));
    this.svg = /** @type {SVGSVGElement} */ (this.figure.querySelector("svg"));
    this.svg.classList.toggle("per-source", perSource);
    this.links = [...this.svg.querySelectorAll(".link")];
    this.routers = [...this.svg.querySelectorAll(".router")];
    this.routers.forEach((group, router) =>
      group.addEventListener("click", () => onRouter(router)));
    this.places = this.routers.map((group) => {
      const dot = /** @type {SVGCircleElement} */ (group.querySelector(".dot"));
      return { x: dot.cx.baseVal.value, y: dot.cy.baseVal.value };
    });
    drill.network.routers.forEach(({ kind }, node) => {
      if (kind === "router") return;
      this.routers[node].classList.add(kind);
      part(".dot", this.routers[node]).replaceWith(makeBox(kind, this.places[node]));
    });
  }

  /**
   * @param {Step} step
   * @param {number} source
   */
  show(step, source) {
    const number = step[this.side];
    this.figure.hidden = number === null;
    if (number === null) return;
    const tree = treeOf(number, source);
    const change = this.side === "after" ? treeChange(step, source) : { added: [], dropped: [] };
    this.markLinks(step, drill.snapshots[number], tree, change);
    this.markRouters(step, drill.snapshots[number], source);
    this.crossOut();
    part("figcaption span", this.figure).textContent = this.caption(step, source, tree, change);
  }

  /**
   * @param {Step} step
   * @param {Snapshot} snapshot
   * @param {Set<number> | null} tree
   * @param {ReturnType<typeof treeChange>} change
   */
  markLinks(step, snapshot, tree, change) {
    const states = new Map(snapshot.links);
    this.links.forEach((group, link) => {
      const state = states.get(link);
      const costs = (state ?? drill.network.links[link]).costs;
      const { port } = drill.network.links[link];
      const forwarding = snapshot.forwarding.includes(link);
      const marks = {
        absent: state === null,
        down: Boolean(state?.down) && !carries(tree, link) && !forwarding, // erratic, and in use
        cable: isOutside(link),
        forwarding,
        standby: Boolean(port) && !forwarding && !state?.down,
        drained: Boolean(state?.drained),
        target: step.links.includes(link),
        tree: carries(tree, link),
        ahead: perSource && Boolean(tree?.has(2 * link)),
        back: perSource && Boolean(tree?.has(2 * link + 1)),
        added: change.added.includes(link),
        dropped: change.dropped.includes(link) && state !== null && !state?.down,
      };
      const detail = marks.cable ? port : `cost ${costs[0]}, back ${costs[1]}`;
      mark(group, marks, linkName(link) + (detail ? `: ${detail}` : ""));
    });
  }

  /**
   * @param {Step} step
   * @param {Snapshot} snapshot
   * @param {number} source
   */
  markRouters(step, snapshot, source) {
    const halted = new Map(snapshot.halted);
    this.routers.forEach((group, router) => {
      const marks = {
        source: perSource && router === source,
        target: step.routers.includes(router),
        halted: halted.has(router),
        "cut-off": this.side === "after" && step.cutOff.includes(router),
      };
      const state = halted.has(router) ? `: ${halted.get(router)}` : "";
      mark(group, marks, routerName(router) + state);
    });
  }

  crossOut() {
    this.svg.querySelectorAll(".cross").forEach((cross) => cross.remove());
    for (const group of this.svg.querySelectorAll(".link.down")) {
      const line = /** @type {SVGPathElement} */ (group.querySelector(".line"));
      const middle = line.getPointAtLength(line.getTotalLength() / 2);
      group.append(makeCross(middle.x, middle.y));
    }
  }

  /**
   * @param {Step} step
   * @param {number} source
   * @param {Set<number> | null} tree
   * @param {ReturnType<typeof treeChange>} change
   */
  caption(step, source, tree, { added, dropped }) {
    if (!tree) return `no broadcast from ${routerName(source)} was traced`;
    const size = `${formatCount(tree.size, "link")} in the tree`;
    if (this.side === "before" || !treeOf(step.before, source)) return size;
    if (added.length + dropped.length === 0) return `${size}, the same as before`;
    return `${size}: ${added.length} joined, ${dropped.length} left`;
  }
}

/** @param {string} classes */
function makeKey(classes) {
  const shapes = classes.startsWith("link")
    ? ["glow", "line"].map((name) => makeShape("path", { class: name, d: "M0 10h26" }))
    : [makeShape("circle", { class: "dot", cx: "16", cy: "10", r: "6" })];
  const kind = classes.match(/switch|host/)?.[0];
  if (kind) shapes[0] = makeBox(kind, { x: 16, y: 10 });
  if (classes.endsWith("down")) shapes.push(makeCross(13, 10));
  return makeShape("svg", {}, makeShape("g", { class: classes }, ...shapes));
}

function showLegend() {
  const used = MEANINGS.filter(([classes]) =>
    part(`figure:not([hidden]) .${classes.split(" ").join(".")}`));
  part("#legend").replaceChildren(
    ...used.map(([classes, meaning]) => make("span", "", makeKey(classes), meaning)));
}
