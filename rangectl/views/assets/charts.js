"use strict";
// What every figure shares: unpacking, wording, and line charts with intervals, limits and flags.

const COLOURS = ["#1763b0", "#d9660b", "#1a8a6a", "#8a4fb5", "#8a6d3b", "#b5367a"];
const RED = "#c4262e", AMBER = "#b87400", GREY = "#596575", RULE = "#e3e7ed";
const SENSES = { 1: "right-hand", 0: "linear", "-1": "left-hand" };
const $ = (id) => document.getElementById(id);

/** The figures' data, and what the reader has chosen. */
const view = { data: null, frequency: null, position: null, cut: null, map: null };

function unpack(_key, value) {
  if (!value?.packed) return value;
  const text = atob(value.base64), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  if (value.packed !== "hundredths") {
    return new { f4: Float32Array, i1: Int8Array, u1: Uint8Array, u2: Uint16Array }[value.packed](bytes.buffer);
  }
  const whole = new Int16Array(bytes.buffer), found = new Float32Array(whole.length);
  whole.forEach((v, i) => {
    found[i] = v === -32768 ? NaN : Math.abs(v) === 32767 ? v * Infinity : v / 100;
  });
  return found;
}

/** Columns are (row, frequency), flattened. These give every column along one of the two. */
function alongFrequency(columns, count, row) {
  return mapValues(columns, (v) => Array.from(v.subarray(row * count, (row + 1) * count)));
}
function alongRows(columns, count, at) {
  return mapValues(columns, (v) => Array.from({ length: v.length / count }, (_, i) => v[i * count + at]));
}
function mapValues(object, change) {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
}

function nearest(values, wanted) {
  return values.reduce((best, v, i) => (Math.abs(v - wanted) < Math.abs(values[best] - wanted) ? i : best), 0);
}
function extent(values) {
  return values.filter(Number.isFinite).reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]);
}

function number(value, decimals = 2, unit = "") {
  if (value === undefined || Number.isNaN(value)) return "unknown";
  const size = Number.isFinite(value) ? Math.abs(value).toFixed(decimals) : "∞";
  return (value < 0 && Number(size) !== 0 ? "−" : "") + size + unit;
}
function frequencyUnit(hz) {
  return [["GHz", 1e9], ["MHz", 1e6], ["kHz", 1e3]].find(([, scale]) => hz >= scale) ?? ["Hz", 1];
}
/** Where a file states no frequencies, its patterns are numbered in their place. */
function frequencyText(hz) {
  if (view.data.numbered) return `pattern ${hz}, of no stated frequency`;
  const [unit, scale] = frequencyUnit(hz);
  return `${Number((hz / scale).toPrecision(10))} ${unit}`;
}
function frequencyAxis(frequency_hz) {
  const [unit, scale] = frequencyUnit(frequency_hz.at(-1));
  return { values: frequency_hz.map((hz) => hz / scale), title: view.data.numbered ? "pattern number" : `frequency, ${unit}`, scale, breaks: breaksIn(frequency_hz, view.data.gaps_hz) };
}
/** The indices of the values that follow a stretch that was not measured. */
function breaksIn(values, gaps) {
  return new Set(gaps.map(([, high]) => values.findIndex((v) => v >= high)).filter((i) => i > 0));
}
/** Plotly reads tags and entities in its labels. */
function literal(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}
function flagNames(bits) {
  return Object.keys(view.data.flags).filter((name) => bits & view.data.flags[name]).join(", ");
}
/** The flags that cast doubt on a column. */
function doubts(column) {
  const own = { axial_ratio_db: "sense unresolved", tilt_deg: "tilt unresolved" }[column];
  return view.data.doubtful | (view.data.flags[own] ?? 0);
}

function element(tag, text = "", ...children) {
  const made = document.createElement(tag);
  made.append(text, ...children);
  return made;
}
/** A cell is text, or text and a remark. */
function fillTable(table, caption, header, rows) {
  const signs = (text) => text.replace(/-(?=[\d∞])/g, "−");
  const cell = (c) => (Array.isArray(c) ? element("td", `${signs(c[0])} `, element("small", c[1])) : element("td", signs(c)));
  const head = element("thead", element("tr", "", ...header.map((text) => element("th", text))));
  table.replaceChildren(element("caption", caption), head, ...rows.map((r) => element("tr", "", ...r.map(cell))));
}

/** Figures outlive the live view's updates, so that a zoom does. */
const figures = new Map();

function figure(holder, key, title, remark, make) {
  const id = `${holder}-${key}`;
  if (!figures.has(id)) figures.set(id, Object.assign(element("figure", element("figcaption"), make()), { id }));
  const found = figures.get(id);
  if (found.parentNode !== $(holder)) $(holder).append(found);
  found.hidden = false;
  found.firstChild.replaceChildren(title, element("small", remark));
  return found;
}

function fitToPaper(plot) {
  for (const svg of plot.querySelectorAll(".main-svg")) {
    svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
  }
}

function axis(title, more = {}) {
  const look = { gridcolor: RULE, linecolor: "#aab3bf", showline: true, zeroline: false, automargin: true };
  return { title: { text: title, standoff: 6 }, exponentformat: "none", ...look, ...more };
}

const dataMarks = () => [
  view.data.simulated && "simulated", view.data.partial && "partial run", ...view.data.assumed, ...view.data.overruled.map((code) => `overruled ${code}`),
].filter(Boolean);

/** Whether a trace draws any result. Limits, intervals and veils are none. */
const hasResult = ({ hoverinfo, line, z, r, y }) => hoverinfo !== "skip" && line?.color !== RED && (z?.flat() ?? r ?? y).some(Number.isFinite);

/** `chart` has a key, a title, and perhaps a remark and `tall`. */
function plot(holder, chart, traces, layout) {
  const made = figure(holder, chart.key, chart.title, chart.remark ?? "", () =>
    Object.assign(element("div"), { className: "plot" }));
  made.classList.toggle("tall", Boolean(chart.tall));
  const area = made.lastChild, fresh = !area.data;
  // Inside the plot, so that a picture saved from it is marked too.
  const marks = dataMarks();
  const bottom = marks.join().length > 24 ? 60 : 44; // Long marks need a line of their own.
  const mark = { text: marks.join(", "), xref: "paper", yref: "paper", x: 1, y: 0, yshift: 2 - bottom, yanchor: "bottom" };
  const isEmpty = view.data.emptied_by.length > 0 && !traces.some(hasResult);
  if (isEmpty !== made.classList.contains("empty") && !fresh) Plotly.Plots.resize(area); // It waits for the new height.
  made.classList.toggle("empty", isEmpty);
  if (isEmpty) {
    const hidden = { visible: false }, why = { text: `left empty: ${view.data.emptied_by.join(", ")}`, xref: "paper", yref: "paper", showarrow: false, font: { size: 14, color: GREY } };
    [traces, layout] = [[], { xaxis: hidden, yaxis: hidden, annotations: [why] }];
  }
  Plotly.react(area, traces, {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1b2430" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", bgcolor: "rgba(0,0,0,0)" },
    showlegend: chart.legend ?? traces.filter((each) => each.showlegend !== false).length > 1,
    annotations: marks.length ? [{ ...mark, showarrow: false, font: { size: 10, color: "#6439a8" } }] : [],
    uirevision: chart.revision ?? "kept",
    ...layout,
    margin: { l: 58, r: 14, t: 26, ...layout.margin, b: bottom },
  }, {
    responsive: true, displaylogo: false, showTips: false,
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
    toImageButtonOptions: { filename: chart.key, scale: 2 },
  });
  fitToPaper(area);
  if (fresh) area.on("plotly_afterplot", () => fitToPaper(area));
  return area;
}

const finite = (value) => (Number.isFinite(value) ? value : null);

/** The stretches of indices over which `holds` is true, with no break inside. */
function stretches(count, holds, breaks) {
  const found = [];
  for (let i = 0; i < count; i++) {
    if (holds(i)) i && holds(i - 1) && !breaks?.has(i) ? found.at(-1).push(i) : found.push([i]);
  }
  return found;
}

/** A line that breaks where it has no value, at a gap, or where an angle wraps by more than `wraps`. */
function lineTrace({ values: x, breaks }, line, wraps = Infinity) {
  const points = { x: [], y: [], text: [], size: [] }, known = (i) => Number.isFinite(line.y[i]);
  line.y.forEach((y, i) => {
    if (breaks?.has(i) || Math.abs(y - line.y[i - 1]) > wraps) Object.values(points).forEach((each) => each.push(null));
    points.x.push(x[i]);
    points.y.push(finite(y));
    points.text.push(line.text?.[i] ?? "");
    points.size.push((known(i - 1) && !breaks?.has(i)) || (known(i + 1) && !breaks?.has(i + 1)) ? (x.length <= 40 ? 4 : 0) : 7);
  });
  const dotted = points.size.some((size, i) => size && points.y[i] !== null);
  return {
    x: points.x, y: points.y, text: points.text, name: literal(line.name), legendgroup: line.name,
    mode: dotted ? "lines+markers" : "lines", line: { color: line.colour, width: line.dash ? 1.3 : 1.8, dash: line.dash },
    marker: { size: points.size.map(Number), opacity: 1, line: { width: 0 } },
    hovertemplate: "%{x}: <b>%{y:.3f}</b> %{text}<extra></extra>",
  };
}

/** An interval with no upper end runs off the top of the chart, in a colour of its own. */
function intervalTraces({ values: x, breaks }, line, [bottom, top]) {
  const far = 10 * (top - bottom), clip = (v) => Math.max(bottom - far, Math.min(v, top + far));
  const known = (i) => !Number.isNaN(line.low[i] + 0) && !Number.isNaN(line.high[i] + 0);
  const unbounded = (i) => known(i) && line.high[i] === Infinity;
  const shape = (runs, name, colour) => {
    const xs = runs.flatMap((run) => [...run, ...[...run].reverse(), run[0]].map((i) => x[i]).concat(null));
    const ys = runs.flatMap((run) => [
      ...run.map((i) => clip(line.low[i])), ...run.map((i) => clip(line.high[i])).reverse(), clip(line.low[run[0]]), null,
    ]);
    const edge = { color: colour, width: runs.some((run) => run.length === 1) ? (x.length > 100 ? 1 : 4) : 0 };
    return { x: xs, y: ys, name, mode: "lines", fill: "toself", fillcolor: colour, line: edge, hoverinfo: "skip" };
  };
  return [
    [stretches(x.length, (i) => known(i) && !unbounded(i), breaks), "95% interval", `${line.colour}33`],
    [stretches(x.length, unbounded, breaks), "interval unbounded", `${AMBER}30`],
  ].filter(([runs]) => runs.length).map((each) => shape(...each));
}

function markTrace(x, y, where, name, marker, text) {
  const at = x.map((_, i) => i).filter(where);
  if (!at.length) return [];
  const hover = { text: at.map(text), hovertemplate: "%{x}: %{text}<extra></extra>" };
  return [{ x: at.map((i) => x[i]), y: at.map(y), name, mode: "markers", marker, cliponaxis: true, ...hover }];
}

/** A limit along a chart's `count` points. `place(i)` gives the row and the frequency of each. */
function limitAlong(limit, count, place) {
  const value = ({ by_row, by_frequency }, [row, at]) => Number((by_row[row] + by_frequency[at]).toPrecision(7));
  const along = (bound) => Array.from({ length: count }, (_, i) => (bound ? value(bound, place(i)) : NaN));
  return { ...limit, min: along(limit.min), max: along(limit.max) };
}
const limitHolds = (limit, i) => Number.isFinite(limit.min[i]) || Number.isFinite(limit.max[i]);
const LIMIT_LOOK = { color: RED, width: 1.5, dash: "dash" };

/** Each limit has a name, and a min and a max for each point: NaN where it does not apply. */
function limitTraces(x, limits, lines) {
  return limits.flatMap((limit) => {
    const runs = [limit.min, limit.max].flatMap((level) => stretches(x.length, (i) => Number.isFinite(level[i])).map((run) => [level, run]));
    const points = (value) => runs.flatMap(([level, run]) => [...run.map((i, n) => value(level, i, n === 0 || n === run.length - 1)), null]);
    const trace = {
      x: points((_, i) => x[i]), y: points((level, i) => level[i]), name: literal(limit.name), mode: "lines+markers", line: LIMIT_LOOK,
      marker: {
        symbol: runs.some(([, run]) => run.length > 1) ? "line-ns-open" : "line-ew-open", color: RED,
        size: points((_, __, isEnd) => (isEnd ? 9 : 0)).map(Number), opacity: 1, line: { width: 1.5 },
      },
      hovertemplate: "limit %{y}<extra></extra>",
    };
    const y = lines[limit.line ?? 0].y, broken = (i) => y[i] < limit.min[i] || y[i] > limit.max[i];
    const marker = { color: RED, size: x.length > 100 ? 4 : 7 };
    return [trace, ...markTrace(x, (i) => finite(y[i]), broken, "outside the limit", marker, (i) => number(y[i]))];
  });
}

function fittingRange(chart, lines, limits) {
  const [least, most] = extent(lines.flatMap((each) => each.y));
  const levels = limits.flatMap((each) => [...each.min, ...each.max]);
  // One wild interval must not flatten the curve.
  const reach = Math.max(most - least, chart.leastSpan ?? 0, 3);
  const ends = lines.flatMap((each) => [...(each.low ?? []), ...(each.high ?? [])]).filter(Number.isFinite);
  let [low, high] = extent([least, most, ...levels, ...ends.map((v) => Math.max(least - reach, Math.min(v, most + reach)))]);
  if (low > high) [low, high] = [0, 1];
  const room = Math.max((high - low) * 0.08, ((chart.leastSpan ?? 0.01) - (high - low)) / 2);
  return [Math.max(low - room, chart.floor ?? -Infinity), high + room];
}

/** Lines have a name, y and colour, and perhaps low, high, flags, text and dash. */
function lineChart(holder, chart, x, lines, allLimits = []) {
  const limits = allLimits.filter((limit) => x.values.some((_, i) => limitHolds(limit, i)));
  const range = chart.range ?? fittingRange(chart, lines, limits), edge = (range[1] - range[0]) * 0.03;
  const curves = lines.map((line) => lineTrace(x, line, chart.wraps));
  const bands = lines.filter((line) => line.low).flatMap((line) => intervalTraces(x, line, range));
  const marks = lines.flatMap((line) => [
    ...markTrace(x.values, (i) => line.y[i], (i) => line.flags?.[i] & doubts(chart.column) && Number.isFinite(line.y[i]),
      "flagged", { symbol: "x-thin", size: x.values.length > 100 ? 4 : 7, line: { color: AMBER, width: 1.6 } }, (i) => flagNames(line.flags[i])),
    ...markTrace(x.values, () => range[1] - edge, (i) => line.y[i] === Infinity,
      "infinite", { symbol: "triangle-up", size: 8, color: line.colour }, () => "∞"),
  ]);
  const named = new Set();
  const rest = [...bands, ...limitTraces(x.values, limits, lines), ...marks].map((trace) => (
    { ...trace, legendgroup: trace.name, showlegend: !named.has(trace.name) && Boolean(named.add(trace.name)) }));
  const [first, last] = extent(x.values), single = x.values.length === 1;
  const across = x.type ? { type: x.type } : single ? { tickvals: x.values } : { range: [first, last] };
  const area = plot(holder, chart, [...curves, ...rest], {
    xaxis: axis(x.title, across), yaxis: axis(chart.unit, { range }), hovermode: "closest",
    shapes: x.scale && !single ? [cursor(x.scale)] : chart.shapes ?? [],
  });
  if (x.scale && !single) followFrequency(area, x.scale);
}

function cursor(scale) {
  const at = view.frequency / scale;
  return { type: "line", x0: at, x1: at, yref: "paper", y0: 0, y1: 1, line: { color: GREY, width: 1, dash: "dot" } };
}

/** The chart shows the chosen frequency, and a click on a curve chooses another. */
function followFrequency(area, scale) {
  if (!area.frequencyScale) area.on("plotly_click", (click) => chooseFrequency(click.points[0].x * area.frequencyScale));
  area.frequencyScale = scale;
}
