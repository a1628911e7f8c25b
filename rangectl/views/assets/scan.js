// A scan's cuts and maps.

const VIRIDIS = ["#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725"].map((c, i) => [i / 5, c]);
const TWILIGHT = ["#30203f", "#4f74b8", "#eeeaea", "#c0603f", "#30203f"].map((c, i) => [i / 4, c]);
// The step from blue to orange is the 3 dB contour.
const CIRCULARITY = [[0, "#0b3c78"], [0.3, "#a9d0ee"], [0.3, "#fde3b8"], [0.6, "#ee9a3e"], [1, "#8f2f0c"]];

/** Which of a figure's own frequencies to show, and how to say so. */
function keptFrequency(frequency_hz) {
  const at = nearest(frequency_hz, view.frequency);
  return [at, frequencyText(frequency_hz[at]) + (frequency_hz[at] === view.frequency ? "" : ", the nearest kept")];
}

/** The same at every frequency, and deep enough for the cross-polar peak. */
function levelRange(columns) {
  if (!columns.range) {
    const top = (v) => v.reduce((most, each) => (each > most && each < Infinity ? each : most), -300);
    const co = Math.max(top(columns.copolar_db), top(columns.gain_db ?? [])), cross = top(columns.crosspolar_db ?? columns.copolar_db);
    const high = 5 * Math.ceil(Math.max(co, cross) / 5 + 0.02);
    const depth = Math.min(70, Math.max(40, 10 * Math.ceil((high - cross + 15) / 10)));
    Object.defineProperty(columns, "range", { value: [high - depth, high] });
  }
  return columns.range;
}

const angleAxis = (name, values, gaps) => ({ values, title: `${name}, degrees`, breaks: breaksIn(values, gaps) });

function ratioColours(aut) {
  return aut.circular ? { min: 0, max: 10, scale: CIRCULARITY } : { min: 0, max: 50, scale: VIRIDIS };
}
function colourBar(unit) {
  return { title: { text: unit, side: "right" }, thickness: 12, outlinewidth: 0, ypad: 0 };
}

/** Infinity takes the colour at the end of the scale; the label beside the pointer says ∞. */
const colourValue = (v) => (Number.isNaN(v) ? null : Math.max(-999, Math.min(v, 999)));

function cellText(c, column, i) {
  const sense = column === "axial_ratio_db" ? ` ${SENSES[c.sense[i]] ?? ""}` : "";
  return number(c[column][i]) + sense + (c.flags[i] ? `<br>${flagNames(c.flags[i])}` : "");
}

/** An axis's values and their indices, with two empty cells in each gap, which keep its neighbours narrow. */
function cellAxis({ values, breaks }) {
  const cells = values.flatMap((v, i) => {
    if (!breaks?.has(i)) return [[v, i]];
    const gap = v - values[i - 1], step = (a, b) => Math.min(Math.abs(values[a] - values[b]) || Infinity, gap / 4);
    return [[values[i - 1] + step(i - 1, i - 2), null], [v - step(i + 1, i), null], [v, i]];
  });
  return { values: cells.map(([v]) => v), at: cells.map(([, i]) => i) };
}

/** `index(x, y)` finds a cell in the columns. Flagged cells are veiled. */
function heatMap(holder, chart, x, y, c, index) {
  const [across, up] = [cellAxis(x), cellAxis(y)];
  const cells = (value) => up.at.map((j) => across.at.map((i) => (i === null || j === null ? null : value(index(i, j)))));
  const { min, max, scale } = chart.colours, bits = doubts(), common = { type: "heatmap", x: across.values, y: up.values, showlegend: false };
  const traces = [{
    ...common, z: cells((i) => colourValue(c[chart.column][i])), text: cells((i) => cellText(c, chart.column, i)),
    zmin: min, zmax: max, colorscale: scale, colorbar: colourBar(chart.unit), hoverongaps: false,
    hovertemplate: "%{x}, %{y}: <b>%{text}</b><extra></extra>",
  }];
  const veiled = c.flags.some((each) => each & bits);
  if (veiled) {
    const veil = [[0, "#b4b4b4"], [1, "#b4b4b4"]];
    traces.push({ ...common, z: cells((i) => (c.flags[i] & bits ? 1 : null)), colorscale: veil, opacity: 0.6, showscale: false, hoverinfo: "skip" });
  }
  const ticks = ({ values, scale }) => (!scale && values.at(-1) - values[0] >= 150 ? { dtick: values.at(-1) - values[0] > 200 ? 45 : 30 } : {});
  plot(holder, { ...chart, remark: chart.remark + (veiled ? "; greyed where flagged" : "") }, traces, {
    xaxis: axis(x.title, { showgrid: false, ...ticks(x) }), yaxis: axis(y.title, { showgrid: false, ...ticks(y) }),
  });
}

function drawPolar(unit, cut, lines, chart) {
  const [low, high] = chart.range, breaks = breaksIn(cut.angle_deg, cut.gaps);
  const around = (v) => (cut.closed ? [...v, v[0]] : v).flatMap((each, i) => (breaks.has(i) ? [null, each] : [each]));
  const traces = lines.map((line) => ({
    type: "scatterpolar", mode: cut.angle_deg.length <= 40 ? "lines+markers" : "lines", name: line.name,
    theta: around(cut.angle_deg), r: around(line.y.map((v) => (Number.isNaN(v) ? null : Math.max(v, low)))),
    text: around(line.y.map((v, i) => `${cut.angle_deg[i]}°: <b>${number(v)}</b> ${unit}`)),
    line: { color: line.colour, width: 1.8, dash: line.dash }, marker: { size: 4 }, hovertemplate: "%{text}<extra></extra>",
  }));
  const half = cut.axis !== "roll" && cut.angle_deg.every((angle) => Math.abs(angle) <= 90);
  const signed = cut.angle_deg.at(-1) <= 180, ticks = Array.from({ length: half ? 7 : 12 }, (_, i) => 30 * i - (half ? 90 : 0));
  plot("cut-figures", { ...chart, key: "polar", title: `Polar cut, ${unit}` }, traces, {
    margin: { l: 40, r: 40, t: 50 },
    legend: { orientation: "h", x: 0, y: 1, yref: "container", yanchor: "top" },
    polar: {
      sector: half ? [0, 180] : [0, 360],
      radialaxis: { range: [low, high], dtick: 10, angle: 0, gridcolor: RULE, showline: false, ticks: "", tickfont: { size: 10, color: GREY } },
      angularaxis: {
        rotation: 90, direction: "clockwise", gridcolor: RULE, linecolor: "#aab3bf", tickvals: ticks,
        ticktext: ticks.map((angle) => number(signed && angle > 180 ? angle - 360 : angle, 0, "°")),
      },
    },
  });
}

function drawCut(aut) {
  const { frequency_hz, cuts } = aut.cuts, cut = cuts.find((each) => each.name === view.cut);
  const [at, frequency] = keptFrequency(frequency_hz), c = alongRows(cut.columns, frequency_hz.length, at);
  const x = angleAxis(cut.axis, cut.angle_deg, cut.gaps);
  const common = { remark: `${cut.name}; ${frequency}`, revision: cut.name };
  const levels = [["co", "copolar_db"], ["cross", "crosspolar_db"]].filter(([, column]) => column in c).map(([name, column], i) => (
    { name: `${name}-polar (${aut.hands[i]})`, column, y: c[column], colour: COLOURS[i], flags: c.flags }));
  const chart = { ...common, range: levelRange(cut.columns), tall: true };
  // These columns are there only if they have a limit, or the co-polar level is left empty.
  const gains = Object.entries({ gain_db: "total gain", right_db: "right-hand", left_db: "left-hand" }).filter(([column]) => column in c);
  const lines = [...levels, ...gains.map(([column, name], i) => ({ name, column, y: c[column], colour: COLOURS[2 + i], dash: "dot" }))];
  drawPolar(aut.band.unit, cut, c.copolar_db.some(Number.isFinite) ? levels : lines, chart);
  const envelopes = lines.flatMap(({ column }, line) => limitsOn(cut.limits, column, lines, line, (i) => [i, at]));
  const [least, most] = extent(envelopes.flatMap((each) => [...each.min, ...each.max]));
  const range = [Math.min(chart.range[0], least - 2), Math.max(chart.range[1], most + 2)];
  const title = aut.polarized ? "Co- and cross-polar" : "Co-polar";
  lineChart("cut-figures", { ...chart, key: "levels", title, unit: aut.band.unit, range }, x, lines, envelopes);
  for (const each of [AXIAL_RATIO, TILT, XPD].filter(({ column }) => column in c)) {
    const line = lineOf({ name: each.title.toLowerCase(), colour: COLOURS[0], columns: c }, each.column);
    const limits = limitsOn(cut.limits, each.column, [line], 0, (i) => [i, at]);
    const remark = common.remark + (cut.on_boresight ? "; ideally flat" : "");
    // Far from the beam a circular antenna turns linear, which would flatten the part that matters.
    const range = each === AXIAL_RATIO && aut.circular && extent(line.y)[0] < 10 && extent(line.y)[1] > 20 ? [0, 20] : undefined;
    lineChart("cut-figures", { ...each, ...common, remark, range }, x, [line], limits);
  }
}

function drawCutAcrossBand(aut) {
  const { frequency_hz, cuts } = aut.cuts, cut = cuts.find((each) => each.name === view.cut), count = frequency_hz.length;
  if (count < 2 || !aut.polarized) return;
  const about = { key: "ratio-map", title: "Axial ratio by angle and frequency", column: "axial_ratio_db", unit: "dB" };
  const chart = { ...about, remark: cut.name, revision: cut.name, colours: ratioColours(aut) };
  heatMap("cut-figures", chart, angleAxis(cut.axis, cut.angle_deg, cut.gaps), frequencyAxis(frequency_hz), cut.columns, (i, j) => i * count + j);
}

function directionMap(chart, map, c) {
  const known = map.x_deg.map((_, i) => i).filter((i) => !Number.isNaN(c[chart.column][i]));
  const { min, max, scale } = chart.colours, of = (value) => known.map(value);
  plot("map-figures", chart, [{
    x: of((i) => map.x_deg[i]), y: of((i) => map.y_deg[i]), mode: "markers",
    text: of((i) => `${map.places[i]}: <b>${cellText(c, chart.column, i)}</b>`), hovertemplate: "%{text}<extra></extra>",
    marker: {
      color: of((i) => colourValue(c[chart.column][i])), cmin: min, cmax: max, colorscale: scale, colorbar: colourBar(chart.unit),
      size: known.length > 400 ? 6 : known.length > 40 ? 10 : 16, line: { color: GREY, width: 0.5 },
      symbol: of((i) => (c.flags[i] & doubts() ? "x" : "circle")),
    },
  }], { xaxis: axis("θ cos φ, degrees"), yaxis: axis("θ sin φ, degrees", { scaleanchor: "x" }), hovermode: "closest" });
}

function chosenMap({ frequency_hz, maps }) {
  const map = maps.find((each) => each.name === view.map), [at, frequency] = keptFrequency(frequency_hz);
  return { map, c: alongRows(map.columns, frequency_hz.length, at), remark: (maps.length > 1 ? `${map.name}; ` : "") + frequency };
}

function drawMap(maps, about, { map, c, remark } = chosenMap(maps)) {
  const chart = { ...about, key: about.column, remark, tall: true };
  if (!map.axes) return directionMap(chart, map, c);
  const [x, y] = [map.x_deg, map.y_deg].map((values, i) => angleAxis(map.axes[i], values, map.gaps[i]));
  heatMap("map-figures", chart, x, y, c, (i, j) => j * map.x_deg.length + i);
}

function drawMaps(aut) {
  const chosen = chosenMap(aut.maps), { map, c } = chosen;
  const [min, max] = levelRange(map.columns), unit = aut.band.unit;
  const charts = [
    { column: "axial_ratio_db", title: "Axial ratio", unit: "dB", colours: ratioColours(aut) },
    { column: "tilt_deg", title: "Tilt", unit: "degrees", colours: { min: -90, max: 90, scale: TWILIGHT } },
    { column: "copolar_db", title: `Co-polar (${aut.hands[0]})`, unit, colours: { min, max, scale: VIRIDIS } },
    { column: "crosspolar_db", title: `Cross-polar (${aut.hands[1]})`, unit, colours: { min, max, scale: VIRIDIS } },
  ];
  for (const each of charts.filter(({ column }) => column in c)) drawMap(aut.maps, each, chosen);
}
