// The page: totals, the list of steps, and the chosen step. The address remembers which that is.
"use strict";

const pictures = [new Picture("before", chooseSource), new Picture("after", chooseSource)];
const camera = new Camera(pictures.map((picture) => picture.svg));
const sourceChoice = /** @type {HTMLSelectElement} */ (part("#source"));
const [start, ...steps] = drill.steps;
const ranked = drill.ranking.map((index) => steps[index]);
const worstFirst = start.failures.length ? [start, ...ranked] : [...ranked, start];
const worstOutage = steps.reduce((most, step) => Math.max(most, step.measured.outage), 0);
const rows = drill.steps.map(makeRow);

let current = worstFirst[0];
let source = 0;
/** Whether the reader picked the source. Until then each step shows one that it affects. */
let sourceIsPinned = false;

/**
 * @param {string} selector
 * @param {[string, string | number, boolean?][]} figures a name, a value, and whether that is bad
 */
function showFigures(selector, figures) {
  part(selector).replaceChildren(...figures.map(([name, value, bad]) =>
    make("div", "", make("dt", "", name),
      make("dd", bad ? "bad" : "", value.toLocaleString("en")))));
}

/** @param {number} outage */
function formatOutage(outage) {
  return outage ? formatTime(outage) : "none";
}

/** @param {NonNullable<Drill["delay"]>} delay */
function formatDelay({ least_ms: least, most_ms: most, by_distance: byDistance }) {
  return byDistance ? `cables of ${least} to ${most} ms, by distance` : `cables of ${most} ms`;
}

function showHeader() {
  const { name, cables } = drill.network;
  const [switches, hosts] = ["switch", "host"].map(countNodes);
  const failed = drill.steps.filter((step) => step.failures.length).length;
  /** @param {"lost" | "duplicates" | "loops"} key */
  const total = (key) => steps.reduce((sum, step) => sum + step.measured[key], 0);

  part("#verdict").textContent = drill.passed ? "passed" : "failed";
  part("#verdict").classList.toggle("bad", !drill.passed);
  part("#setting").textContent = [
    name,
    `${formatCount(countNodes("router"), "router")}, ${formatCount(cables, "link")}`,
    ...(switches + hosts
      ? [`${formatCount(switches, "switch", "switches")}, ${formatCount(hosts, "host")}`] : []),
    `${drill.tree} by ${drill.algorithm}`,
    drill.seed === null ? "real daemons" : `simulated, seed ${drill.seed}`,
    ...(drill.delay ? [formatDelay(drill.delay)] : []),
    ...(drill.notRun ? [`${formatCount(drill.notRun, "step")} not run`] : []),
  ].join(" · ");
  showFigures("#totals", [
    ["Steps", steps.length],
    ["Failed", failed, failed > 0],
    ["Worst outage", formatOutage(worstOutage)],
    ["Frames lost", total("lost")],
    ["Duplicates", total("duplicates")],
    ["Loops", total("loops"), total("loops") > 0],
  ]);
}

/** @param {Step} step */
function makeRow(step) {
  const failed = step.failures.length > 0;
  const cutOff = step.cutOff.length ? `${step.cutOff.length} cut off` : "";
  const row = make("button", failed ? "bad" : "",
    make("span", "quiet", step.number ? String(step.number) : ""),
    make("span", step.restoring && !failed ? "title quiet" : "title", step.title),
    make("span", failed ? "tag bad" : "tag", failed ? "failed" : cutOff),
    make("span", "", makeMeter(step === start ? 0 : step.measured.outage, worstOutage)),
    make("span", "", step === start ? "" : formatOutage(step.measured.outage)));
  row.title = step.title;
  row.dataset.step = String(step.number);
  row.addEventListener("click", () => chooseStep(step));
  return row;
}

/** @param {Step[]} order */
function showList(order) {
  part("#worst-first").setAttribute("aria-pressed", String(order === worstFirst));
  part("#in-order").setAttribute("aria-pressed", String(order !== worstFirst));
  part("#steps").replaceChildren(...order.map((step) => rows[step.number]));
  rows[current.number].scrollIntoView({ block: "nearest" });
}

/** @param {Step} step */
function showTimeline(step) {
  const { detected, repaired, final } = step.timeline;
  const longest = Math.max(detected ?? 0, repaired ?? 0, final ?? 0);
  const cause = step.restoring ? "Fault ended" : "Fault or change";
  /** @type {[string, string, number | null][]} */
  const moments = [
    ["fault", step === start ? "Last router started" : cause, 0],
    ["detected", "Detected", detected],
    ["repaired", "Traffic repaired", repaired],
    ["final", "Final tree", final],
  ];
  part("#timeline").replaceChildren(...moments.flatMap(([kind, name, time]) => [
    make("span", time === null ? "quiet" : "", name),
    make("span", "time", time === null ? "–" : formatTime(time)),
    make("span", `track ${kind}`, makeMeter(time ?? 0, longest)),
  ]));
}

/**
 * The uplinks of switches that forward after the step, with those first that it opened.
 * @param {Step} step
 */
function formatUplinks({ before, after }) {
  const { links, routers } = drill.network;
  const old = before === null ? [] : drill.snapshots[before].forwarding;
  return formatList(drill.snapshots[after].forwarding
    .filter((link) => routers[links[link].ends[1]].kind === "switch")
    .sort((a, b) => Number(old.includes(a)) - Number(old.includes(b)))
    .map((link) => links[link].ends.map(routerName).join(` ${links[link].port} for `)));
}

/** @param {Step} step */
function remarksOn(step) {
  const { measured, cutOff, heldOut } = step;
  const uplinks = formatUplinks(step);
  const [from, to] = measured.between.map(routerName);
  const parted = formatList(cutOff.map(routerName));
  const held = formatList(heldOut.map(({ link, reason, remains }) =>
    `${linkName(link)} (${reason}${remains ? "" : ", for a time"})`));
  const drops = measured.probeDrops;
  return [
    from ? `The longest gap was from ${from} to ${to}.` : "",
    measured.loops ? `The longest loop lasted ${formatTime(measured.loopTime)}.` : "",
    uplinks ? `Forwarding: ${uplinks}.` : "",
    parted ? `Cut off, and not counted as an outage: ${parted}.` : "",
    held ? `Held out by the routers: ${held}.` : "",
    measured.resolution ? `Time resolution: ${formatTime(measured.resolution)}.` : "",
    drops ? `The probe itself dropped ${formatCount(drops, "frame")}.` : "",
  ].join(" ").trim();
}

/** @param {Step} step */
function showStep(step) {
  const { outage, sent, lost, duplicates, loops } = step.measured;
  part("#step-title").textContent = step.title;
  part("#step-place").textContent =
    step === start ? "" : `step ${step.number}, from line ${step.line}`;
  part("#failures").replaceChildren(...step.failures.map((failure) => make("li", "", failure)));
  showFigures("#step-figures", [
    ["Outage", formatOutage(outage)],
    ["Broadcasts", sent],
    ["Frames lost", lost],
    ["Duplicates", duplicates],
    ["Loops", loops, loops > 0],
    [countNodes("host") ? "Cut off" : "Routers cut off", step.cutOff.length],
  ]);
  showTimeline(step);
  part("#remarks").textContent = remarksOn(step);
}

function showPictures() {
  sourceChoice.value = String(source);
  pictures.forEach((picture) => picture.show(current, source));
  showLegend();
}

function frameChange() {
  const { added, dropped } = treeChange(current, source);
  const ends = [...current.links, ...added, ...dropped]
    .flatMap((link) => drill.network.links[link]?.ends ?? []);
  camera.frame([...ends, ...current.routers].map((router) => pictures[0].places[router]));
}

/**
 * The source that suffered most, or else one whose tree changed.
 * @param {Step} step
 */
function tellingSource(step) {
  const traced = drill.snapshots[step.after].trees.map(([router]) => router);
  const candidates = [...step.measured.between.slice(0, 1), source, ...traced]
    .filter((router) => traced.includes(router));
  const changed = candidates.find((router) => treeChange(step, router).dropped.length);
  return changed ?? candidates[0] ?? source;
}

/** @param {Step} step */
function chooseStep(step) {
  rows[current.number].removeAttribute("aria-current");
  rows[step.number].setAttribute("aria-current", "true");
  current = step;
  if (perSource && !sourceIsPinned) source = tellingSource(step);
  history.replaceState(null, "", `#step-${step.number}`);
  showStep(step);
  showPictures();
  if (!camera.wholeIsLegible()) frameChange();
}

/** @param {number} router */
function chooseSource(router) {
  if (!perSource || !firstTrees.has(router)) return;
  source = router;
  sourceIsPinned = true;
  showPictures();
}

function stepInAddress() {
  return drill.steps[Number(location.hash.match(/^#step-(\d+)$/)?.[1])] ?? current;
}

/** @param {KeyboardEvent} event */
function walkList(event) {
  const row = rows[current.number];
  const neighbors = { ArrowUp: row.previousElementSibling, ArrowDown: row.nextElementSibling };
  const next = Object.entries(neighbors).find(([key]) => key === event.key)?.[1];
  if (!(next instanceof HTMLElement)) return;
  event.preventDefault();
  next.focus();
  next.click();
}

part("#source-choice").hidden = !perSource;
sourceChoice.append(...[...firstTrees.keys()].sort((a, b) => a - b)
  .map((router) => new Option(routerName(router), String(router))));
sourceChoice.addEventListener("change", () => chooseSource(Number(sourceChoice.value)));
part("#steps").addEventListener("keydown", walkList);
part("#worst-first").addEventListener("click", () => showList(worstFirst));
part("#in-order").addEventListener("click", () => showList(drill.steps));
part("#zoom-in").addEventListener("click", () => camera.zoom(1.4));
part("#zoom-out").addEventListener("click", () => camera.zoom(1 / 1.4));
part("#zoom-change").addEventListener("click", frameChange);
part("#zoom-all").addEventListener("click", () => camera.look(camera.whole));
addEventListener("hashchange", () => chooseStep(stepInAddress()));

showHeader();
chooseStep(stepInAddress());
showList(worstFirst);
