// SPDX-License-Identifier: GPL-3.0-or-later
// The spectrum above the waterfall. Plotly reads markup in labels, so no name is ever passed to it.

const style = getComputedStyle(document.documentElement);
const colour = (name) => style.getPropertyValue(`--${name}`).trim();
const OPTIONS = { staticPlot: true };
const TOO_WEAK_DB = -999;
const FEWEST_BINS_SHOWN = 4;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function line(x, y, name, dash = "solid", width = 1.5) {
  return { x, y, name, mode: "lines", line: { color: colour(name), dash, width } };
}

// One closed outline for each run of columns that have an interval.
function interval({ centres, low, high }) {
  const x = [], y = [];
  for (let first = 0, end = 0; first < centres.length; first = ++end) {
    while (end < centres.length && low[end] !== null && high[end] !== null) end++;
    if (end === first) continue;
    const run = centres.slice(first, end);
    x.push(...run, ...[...run].reverse(), null);
    y.push(...high.slice(first, end), ...low.slice(first, end).reverse(), null);
  }
  return { ...line(x, y, "interval", "solid", 0), fill: "toself", fillcolor: colour("interval") };
}

function levelText({ estimate, low, high, upper_limit }, at, unit) {
  const db = (values) => values[at].toFixed(1);
  if (estimate[at] !== null) return `${db(estimate)} ${unit}` + (low[at] === null ? "" : ` (${db(low)} to ${db(high)})`);
  return upper_limit[at] === null ? "no level" : `below ${db(upper_limit)} ${unit}`;
}

function shading(spans, name) {
  const x = spans.flatMap(([low, high]) => [low, low, high, high, null]);
  const y = spans.flatMap(() => [-2000, 2000, 2000, -2000, null]);
  return { ...line(x, y, name, "solid", 0), fill: "toself", fillcolor: colour(name) };
}

function heatMap({ rows, low, high, seconds, unit }, scale, [zmin, zmax]) {
  const dx = (high - low) / scale / rows[0].length, dy = seconds / rows.length;
  const z = rows.map((row) => row.map((db) => (db === TOO_WEAK_DB ? zmin : db)));
  return {
    type: "heatmap", name: "waterfall", yaxis: "y2", z, zmin, zmax, dx, dy, x0: low / scale + dx / 2,
    y0: dy / 2, colorscale: "Viridis",
    colorbar: { y: 0, yanchor: "bottom", len: 0.35, thickness: 10, x: 1, xpad: 4, ypad: 0, outlinewidth: 0, title: { text: unit, side: "right" } },
  };
}

function axis(title, more) {
  const lines = { gridcolor: colour("border"), linecolor: colour("border"), zeroline: false };
  return { title: { text: title, standoff: 6 }, automargin: true, ...lines, ...more };
}

export class Plot {
  // `zoomed` is called when another part of the band is wanted.
  constructor(node, strip, cursor, readout, zoomed) {
    Object.assign(this, { node, strip, cursor, readout, zoomed, zoom: null, levels: null, data: null, pointer: null });
    new ResizeObserver(() => this.data && this.draw()).observe(node);
  }

  get range() {
    return this.zoom ?? this.data.x_range;
  }

  // A wide spectrum comes in columns of several bins, so a zoom asks for its own part.
  query() {
    if (!this.zoom || !this.data || this.data.detailed) return "";
    const [low, high] = this.zoom.map((place) => place * this.data.scale);
    return `?${new URLSearchParams({ low, high })}`;
  }

  showWholeBand() {
    if (this.data) this.zoomTo(-Infinity, Infinity);
  }

  // `from` and `to` are shares of the present width, and may lie outside it.
  zoomTo(from, to) {
    const [low, high] = this.range, [first, last] = this.data.x_range;
    const width = Math.max((to - from) * (high - low), FEWEST_BINS_SHOWN * this.data.bin_width);
    const start = clamp(low + from * (high - low), first, last - width);
    this.zoom = width < last - first ? [start, start + width] : null;
    this.draw();
    this.zoomed();
  }

  shareAt(clientX) {
    const { left, width } = this.node.querySelector(".bg").getBoundingClientRect();
    return clamp((clientX - left) / width, 0, 1);
  }

  // Lay an element over the spectrum, from one share of its width to another.
  place(element, from, to) {
    const area = this.node.querySelector(".bg").getBoundingClientRect();
    const parent = this.node.parentNode.getBoundingClientRect();
    const box = { left: area.left - parent.left + from * area.width, width: (to - from) * area.width, top: area.top - parent.top, height: area.height };
    for (const [side, pixels] of Object.entries(box)) element.style[side] = `${pixels}px`;
  }

  get column() {
    const [low, high] = this.range, x = low + (this.pointer ?? 0.5) * (high - low), { centres } = this.data;
    return centres.reduce((best, centre, at) => (Math.abs(centre - x) < Math.abs(centres[best] - x) ? at : best), 0);
  }

  // Past the edge of a zoom, the view moves along.
  step(columns) {
    const { centres } = this.data, x = centres[clamp(this.column + columns, 0, centres.length - 1)];
    const share = () => (x - this.range[0]) / (this.range[1] - this.range[0]);
    if (share() <= 0 || share() >= 1) this.zoomTo(share() - 0.5, share() + 0.5);
    this.point(clamp(share(), 0, 1));
    this.readout.ariaLive = "polite";
  }

  pointAtPeak() {
    const { centres, readings } = this.data, [low, high] = this.range;
    const heights = readings.estimate.map((db, at) => (centres[at] > low && centres[at] < high ? db : null) ?? -Infinity);
    this.step(heights.indexOf(Math.max(...heights)) - this.column);
  }

  // A column of several bins reads as its highest.
  point(share) {
    this.pointer = share;
    this.cursor.hidden = share === null;
    if (share === null) return void (this.readout.textContent = "");
    const { data, own, column } = this, x = data.peaks[column];
    const places = Math.max(Math.ceil(-Math.log10(data.bin_width)), 0);
    const level = (readings) => levelText(readings, column, data.y_unit);
    const levels = own?.readings ? [`${this.sensorName}: ${level(own.readings)}`, `fused: ${level(data.readings)}`] : [level(data.readings)];
    this.readout.textContent = [`${x.toFixed(places)} ${data.x_unit}`, ...levels, data.states?.[column] ?? ""].join("    ");
    this.place(this.cursor, share, share);
  }

  show(whole, part) {
    if (String(whole.view.plot?.x_range) !== String(this.data?.x_range)) this.zoom = this.levels = null;
    Object.assign(this, { whole, part });
    this.readout.ariaLive = "off"; // a screen reader says what a key asked for, and not each update
    this.draw();
  }

  draw() {
    const { view, waterfall, own } = this.part?.query === this.query() ? this.part : this.whole;
    const data = (this.data = view.plot);
    this.own = own;
    this.strip.replaceChildren();
    if (!data) return Plotly.purge(this.node), this.point(null);
    for (const [state, hex] of Object.entries(data.colours ?? {})) document.documentElement.style.setProperty(`--${state}`, `${hex}59`);
    const levels = this.steadyLevels([data.y_range ?? [-100, 0], own?.range].filter(Boolean));
    const { x, estimate, limit } = data.trace;
    const traces = [
      shading(data.unmeasured, "unmeasured"),
      shading(data.unknown ?? [], "unknown"),
      shading(data.occupied ?? [], "occupied"),
      interval(data),
      line(data.centres, data.threshold ?? [], "threshold", "dash", 1),
      line(x, limit, "limit", "dot", 1.2),
      line(x, estimate, "estimate"),
    ];
    if (own?.trace) {
      traces.push(line(own.trace.x, own.trace.limit, "sensor", "dot", 1));
      traces.push(line(own.trace.x, own.trace.estimate, "sensor", "solid", 1.2));
    }
    if (waterfall) traces.push(heatMap(waterfall, data.scale, data.y_range ?? levels));
    Plotly.react(this.node, traces, this.layout(data, levels, waterfall), OPTIONS);
    this.point(this.pointer);
    const share = (hz) => clamp((hz / data.scale - this.range[0]) / (this.range[1] - this.range[0]), 0, 1);
    for (const [low, high, text, background] of data.channels) {
      const cell = Object.assign(document.createElement("div"), { textContent: text, style: `background: ${background}` });
      this.place(this.strip.appendChild(cell), share(low), share(high));
    }
  }

  // The range stays as it is for as long as it holds the traces without much to spare.
  steadyLevels(ranges) {
    const low = Math.min(...ranges.map(([db]) => db)), high = Math.max(...ranges.map(([, db]) => db));
    const spare = this.levels ? [low - this.levels[0], this.levels[1] - high] : [-1];
    if (spare.some((db) => db < 0 || db > 10)) this.levels = [low, high];
    return this.levels;
  }

  layout(data, levels, waterfall) {
    const range = [...this.range];
    return {
      width: this.node.clientWidth, height: this.node.clientHeight,
      paper_bgcolor: colour("background"), plot_bgcolor: colour("plot"),
      font: { color: colour("dim"), family: "system-ui, sans-serif" },
      margin: { l: 48, r: 6, t: 6, b: 40 }, showlegend: false,
      xaxis: axis(data.x_label, { range, anchor: waterfall ? "y2" : "y", exponentformat: "none" }),
      yaxis: axis(data.y_label, { range: [...levels], domain: [waterfall ? 0.38 : 0, 1] }),
      yaxis2: axis("Seconds ago", { range: [waterfall?.seconds ?? 1, 0], domain: [0, 0.35], showgrid: false }),
    };
  }
}
