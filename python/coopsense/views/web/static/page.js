// SPDX-License-Identifier: GPL-3.0-or-later
// Asks the fusion centre for news each second. Text from it is only ever set as textContent.
import { Plot } from "./plot.js";
import { steer } from "./zoom.js";

const MILLISECONDS_BETWEEN_POLLS = 1000;
const MILLISECONDS_TO_ANSWER = 8000;
const MILLISECONDS_BETWEEN_MAPS = 5000;
const MOST_SENSORS_LISTED = 200;

const element = (id) => document.getElementById(id);
const plot = new Plot(element("plot"), element("channels"), element("cursor"), element("readout"), () => poll());
steer(element("plot"), element("selection"), plot);
const rows = new Map(); // by index. They are kept, so that a click or the focus is never lost.
let view = null;
let lastHeard = null;
let timer = null;
let latestPoll = 0;

// The choice is in the address, so that it survives a reload and can be bookmarked.
function chosenIndex() {
  const match = /^#sensor=(\d{1,9})$/.exec(location.hash);
  return match ? Number(match[1]) : null;
}

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

function setLines(id, lines) {
  const list = element(id);
  while (list.children.length > lines.length) list.lastChild.remove();
  while (list.children.length < lines.length) list.append(document.createElement("li"));
  lines.forEach((line, place) => setText(list.children[place], line));
}

function setState(state, headline) {
  element("state").dataset.state = state;
  setText(element("state"), state);
  setText(element("headline"), headline);
  document.body.className = state.toLowerCase();
}

const label = (sensor) => (sensor.name ? `${sensor.index}: ${sensor.name}` : `Sensor ${sensor.index}`);

function newRow(index) {
  const row = document.createElement("li");
  const button = row.appendChild(document.createElement("button"));
  for (const part of ["label", "state", "reason"]) {
    button.appendChild(document.createElement("span")).className = part;
  }
  row.dataset.index = index;
  button.onclick = () => (location.hash = chosenIndex() === index ? "all" : `sensor=${index}`);
  return row;
}

function showSensors() {
  const wanted = element("find").value.trim().toLowerCase();
  const found = view.sensors.filter((sensor) => label(sensor).toLowerCase().includes(wanted));
  if (found.length > MOST_SENSORS_LISTED) {
    const rank = (sensor) => (sensor.index === chosenIndex() ? 0 : sensor.reason ? 1 : 2);
    found.sort((a, b) => rank(a) - rank(b));
  }
  const list = element("sensors");
  const listed = found.slice(0, MOST_SENSORS_LISTED);
  listed.forEach((sensor, place) => {
    if (!rows.has(sensor.index)) rows.set(sensor.index, newRow(sensor.index));
    const row = rows.get(sensor.index);
    const [name, state, reason] = row.firstChild.children;
    setText(name, label(sensor));
    setText(state, sensor.used ? sensor.state : `${sensor.state}, not used`);
    setText(reason, sensor.reason);
    row.firstChild.className = sensor.health === "good" && sensor.reason ? "mistuned" : sensor.health;
    row.firstChild.setAttribute("aria-pressed", sensor.index === chosenIndex());
    if (list.children[place] !== row) list.insertBefore(row, list.children[place] ?? null);
  });
  while (list.children.length > listed.length) list.lastChild.remove();
  const more = found.length - listed.length;
  setText(element("alive"), view.summary[0] ?? "");
  setLines("counts", [...(more ? [`and ${more} more: find one by name`] : []), ...view.summary.slice(1)]);
}

function showLegend(own) {
  const entry = (name) => element("legend").querySelector(`.${name}`);
  const sensor = view.sensors.find((each) => each.index === chosenIndex());
  element("legend").hidden = !view.plot;
  for (const name of ["threshold", "occupied", "free", "unknown"]) entry(name).hidden = !view.plot?.threshold;
  entry("unmeasured").hidden = !view.plot?.unmeasured.length;
  entry("sensor").hidden = !own?.trace;
  setText(entry("sensor"), sensor ? label(sensor) : `Sensor ${chosenIndex()}`);
  plot.sensorName = entry("sensor").textContent;
}

function show(whole, part) {
  const { own } = whole;
  view = (part ?? whole).view;
  element("join").hidden = !view.join;
  setText(element("join").lastChild, view.join);
  setText(element("title"), view.title);
  document.title = view.title;
  setState(view.state, view.headline);
  for (const list of ["warnings", "bands", "events", "link", "facts"]) setLines(list, view[list]);
  element("events-heading").hidden = !view.events.length;
  showSensors();
  showLegend(own);
  element("map").hidden = !view.map;
  const map = element("map").firstChild, source = `view/map.svg?${Math.floor(Date.now() / MILLISECONDS_BETWEEN_MAPS)}`;
  if (view.map && map.complete && map.getAttribute("src") !== source) map.src = source;
  setText(element("bands-heading"), `Occupied bands (${view.band_unit})`);
  element("bands-heading").hidden = !view.bands.length;
  element("chosen").hidden = !own;
  setText(element("chosen"), own?.text ?? "");
  element("csv").hidden = element("whole").hidden = !view.plot;
  setText(element("notice"), view.plot ? "" : view.headline);
  plot.show(whole, part);
}

// Null if there is no such thing at present.
async function ask(path, query) {
  const response = await fetch(path + query, {
    signal: AbortSignal.timeout(MILLISECONDS_TO_ANSWER),
  });
  if (response.status === 404 && path !== "view") return null;
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

async function news(query) {
  const index = chosenIndex();
  const [latest, waterfall, own] = await Promise.all([
    ask("view", query),
    view?.plot?.waterfall ? ask("api/v1/waterfall", query) : null,
    index === null ? null : ask(`view/sensors/${index}`, query),
  ]);
  return { view: latest, waterfall, own, query };
}

// The whole band is always fetched, so that zooming out needs no answer.
async function poll() {
  clearTimeout(timer);
  const thisPoll = ++latestPoll, query = plot.query();
  const answers = await Promise.all([news(""), query ? news(query) : null]).catch(() => null);
  if (thisPoll !== latestPoll) return;
  if (!document.hidden) timer = setTimeout(poll, MILLISECONDS_BETWEEN_POLLS);
  if (answers) {
    lastHeard = new Date();
    show(...answers);
  } else if (view?.ended) {
    element("csv").hidden = true;
  } else {
    const since = lastHeard ? ` since ${lastHeard.toLocaleTimeString()}` : "";
    setState("OFFLINE", `No answer from the fusion centre${since}. Trying again`);
  }
}

element("find").oninput = () => view && showSensors();
element("whole").onclick = () => plot.showWholeBand();
addEventListener("hashchange", poll);
document.addEventListener("visibilitychange", () => document.hidden || poll());
poll();
