// The drill's result, as html_data.c writes it. Times are in microseconds. Routers and links go by
// number, and an arc is twice its link's number, plus one if it leaves the link's second end.
"use strict";

/** @typedef {{down: boolean, drained: boolean, costs: number[]}} LinkState */

/**
 * @typedef {object} Snapshot
 * @property {[number, LinkState | null][]} links those that are not as drawn; null if unplugged
 * @property {number[]} forwarding the uplinks that do
 * @property {[number, string][]} halted routers, and in what way
 * @property {[number, number[]][]} trees by source: the arcs that differ from its first tree
 */

/**
 * @typedef {object} Measurement
 * @property {number} sent
 * @property {number} lost
 * @property {number} duplicates
 * @property {number} loops
 * @property {number} loopTime of the longest
 * @property {number} outage
 * @property {number[]} between the source and receiver with that outage, if there was one
 * @property {number} resolution
 * @property {number} probeDrops
 */

/**
 * @typedef {object} Step
 * @property {number} number 0 for the start
 * @property {string} title
 * @property {number} line
 * @property {boolean} restoring
 * @property {string[]} failures
 * @property {number | null} before a snapshot
 * @property {number} after
 * @property {number[]} links that it acted on
 * @property {number[]} routers
 * @property {number[]} cutOff
 * @property {{link: number, reason: string, remains: boolean}[]} heldOut by the routers
 * @property {Measurement} measured
 * @property {Record<"detected" | "repaired" | "final", number | null>} timeline
 */

/**
 * @typedef {object} Network
 * @property {string} name
 * @property {{name: string, label: string, kind: "router" | "switch" | "host"}[]} routers
 * @property {{ends: number[], costs: number[], port?: string}[]} links all that are drawn, with
 *   the cables of switches and hosts. An uplink has its router's port.
 * @property {number} cables how many links there are at any one time
 */

/**
 * @typedef {object} Drill
 * @property {Network} network
 * @property {string} tree
 * @property {string} algorithm
 * @property {string | null} seed null with real daemons
 * @property {{least_ms: number, most_ms: number, by_distance: boolean} | null} delay likewise
 * @property {boolean} passed
 * @property {number} notRun
 * @property {Step[]} steps
 * @property {number[]} ranking of the steps after the start, counted from 0; the worst first
 * @property {[number, number[]][]} firstTrees by source; a shared tree is source 0's
 * @property {Snapshot[]} snapshots
 */

/** @type {Drill} */
const drill = JSON.parse(document.getElementById("data")?.textContent ?? "");
const perSource = drill.tree !== "mst";
const firstTrees = new Map(drill.firstTrees);

/**
 * The arcs that carried the source's broadcasts, or null if none was traced.
 * @param {number | null} snapshot
 * @param {number} source
 * @returns {Set<number> | null}
 */
function treeOf(snapshot, source) {
  if (snapshot === null) return null;
  const changes = new Map(drill.snapshots[snapshot].trees).get(source);
  if (!changes) return null;
  const arcs = new Set(firstTrees.get(source));
  for (const arc of changes) {
    if (!arcs.delete(arc)) arcs.add(arc);
  }
  return arcs;
}

/**
 * @param {Set<number> | null} tree
 * @param {number} link
 */
function carries(tree, link) {
  return tree !== null && (tree.has(2 * link) || tree.has(2 * link + 1));
}

/**
 * The links that join and leave the source's tree in a step.
 * @param {Step} step
 * @param {number} source
 */
function treeChange(step, source) {
  const before = treeOf(step.before, source);
  const after = treeOf(step.after, source);
  const links = before && after ? [...drill.network.links.keys()] : [];
  return {
    added: links.filter((link) => carries(after, link) && !carries(before, link)),
    dropped: links.filter((link) => carries(before, link) && !carries(after, link)),
  };
}

/** @param {number} router */
function routerName(router) {
  const { name, label } = drill.network.routers[router];
  return name === label ? name : `${name} (${label})`;
}

/** @param {number} link */
function linkName(link) {
  return drill.network.links[link].ends.map(routerName).join(" – ");
}

/** @param {string} kind */
function countNodes(kind) {
  return drill.network.routers.filter((node) => node.kind === kind).length;
}

/**
 * Whether it leads to a switch or a host.
 * @param {number} link
 */
function isOutside(link) {
  return drill.network.routers[drill.network.links[link].ends[1]].kind !== "router";
}
