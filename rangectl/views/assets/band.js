// Figures against frequency or time: the antenna, the three antennas, and the calibration.

function statesOf(band, rows) {
  return rows.map((row, i) => ({
    row, name: band.names[row], colour: COLOURS[i], columns: alongFrequency(band.columns, band.frequency_hz.length, row),
  }));
}

/** The same tilt, within 90° of `centre`. */
const tiltNear = (tilt, centre) => tilt - 180 * Math.round((tilt - centre) / 180);

/** Tilts that straddle ±90° are drawn in one piece, about their mean. */
function tiltCentre(tilts) {
  const [low, high] = extent(tilts), known = tilts.filter(Number.isFinite);
  if (!(high - low > 90)) return 0;
  const sum = (part) => known.reduce((total, tilt) => total + part(2 * tilt * RADIANS), 0);
  return tiltNear(Math.atan2(sum(Math.sin), sum(Math.cos)) / 2 / RADIANS, 45);
}

/** One column of a state as a line, with its interval. */
function lineOf({ name, colour, columns: c }, column) {
  const line = { name, colour, y: c[column], flags: c.flags };
  let spread = column === "gain_db" ? c.gain_uncertainty_db : null;
  if (column === "axial_ratio_db") {
    Object.assign(line, { low: c.axial_ratio_low_db, high: c.axial_ratio_high_db, text: c.sense.map((s) => SENSES[s]) });
  } else if (column === "tilt_deg") {
    const centre = tiltCentre(line.y);
    line.y = line.y.map((tilt) => tiltNear(tilt, centre));
    spread = c.tilt_uncertainty_deg?.map((v) => (v >= 90 ? Infinity : v));
  }
  if (spread) Object.assign(line, { low: line.y.map((y, i) => y - spread[i]), high: line.y.map((y, i) => y + spread[i]) });
  if (line.low) line.text = line.y.map((_, i) => `${line.text?.[i] ?? ""} (${number(line.low[i])} to ${number(line.high[i])})`);
  return line;
}

/** The limits on a column, for one of `lines`. `place` is as for `limitAlong`. */
function limitsOn(limits, column, lines, line, place) {
  return limits.filter((each) => each.column === column).map((limit) => {
    const found = { ...limitAlong(limit, lines[line].y.length, place), line };
    if (column !== "tilt_deg") return found;
    const [low, high] = extent(lines[line].y), middle = (extent(found.min)[0] + extent(found.max)[1]) / 2;
    const shift = low > high ? 0 : tiltNear(middle, (low + high) / 2) - middle;
    return { ...found, min: found.min.map((v) => v + shift), max: found.max.map((v) => v + shift) };
  });
}

const AXIAL_RATIO = { column: "axial_ratio_db", key: "axial-ratio", title: "Axial ratio", unit: "dB", floor: 0, leastSpan: 1 };
const TILT = { column: "tilt_deg", key: "tilt", title: "Tilt", unit: "degrees", wraps: 90, leastSpan: 2 };
const XPD = { column: "xpd_db", key: "xpd", title: "Cross-polar discrimination", unit: "dB", leastSpan: 2 };

function drawBand(holder, band, states, remark) {
  const charts = [
    AXIAL_RATIO, TILT,
    { column: "gain_db", key: "gain", title: band.unit === "dBi" ? "Gain" : "Relative gain", unit: band.unit, leastSpan: 1 },
    XPD,
  ];
  for (const chart of charts.filter((each) => each.column in band.columns)) {
    const lines = states.map((state) => lineOf(state, chart.column));
    const on = (column, line, { row }) => limitsOn(band.limits.filter((each) => (each.row ?? row) === row), column, lines, line, (i) => [row, i]);
    const limits = states.flatMap((state, line) => on(chart.column, line, state));
    for (const hand of chart.column === "gain_db" ? ["right", "left"].filter((each) => `${each}_db` in band.columns) : []) {
      const line = lines.push({ ...lineOf(states[0], `${hand}_db`), name: `${hand}-hand, dBic`, colour: COLOURS[2] }) - 1;
      limits.push(...on(`${hand}_db`, line, states[0]));
    }
    lineChart(holder, { ...chart, remark, revision: remark }, frequencyAxis(band.frequency_hz), lines, limits);
  }
}

function drawBudget(band) {
  const names = { axial_ratio_db: ["Axial ratio", "dB"], tilt_deg: ["Tilt", "degrees"], gain_db: ["Gain", "dB"] };
  const terms = [...new Set(Object.values(band.budget).flatMap(Object.keys))];
  const known = Object.entries(band.budget).filter(([, each]) => Object.keys(each).length);
  $("budget").hidden = !known.length;
  for (const [key, found] of $("budget").open ? known : []) {
    const missing = (key === "gain_db" ? ["drift"] : ["roll", "drift"]).filter((term) => !(term in found)).join(", ");
    const remark = `95% half-width at ${band.names[band.first]}${missing && `; not included: ${missing}`}`;
    const lines = Object.entries(found).map(([name, y]) => ({
      name, y: Array.from(y), colour: COLOURS[terms.indexOf(name) % COLOURS.length], dash: terms.indexOf(name) < COLOURS.length ? undefined : "dash",
    }));
    const chart = { key, title: names[key][0], unit: names[key][1], remark, floor: 0, legend: true };
    lineChart("budget-figures", chart, frequencyAxis(band.frequency_hz), lines);
  }
}

/**
 * Charts that come ready from Python. Besides what `lineChart` reads, each has `traces` by name. It may have an `x`
 * other than frequency, a `shaded` stretch of it, and `limits` whose min and max are numbers or arrays.
 */
function drawCharts(holder, charts, frequency_hz) {
  for (const chart of charts) {
    const x = chart.x ? { ...chart.x, values: Array.from(chart.x.values) } : frequencyAxis(frequency_hz);
    const lines = Object.entries(chart.traces).map(([name, y], i) => ({ name, y: Array.from(y), colour: COLOURS[i % COLOURS.length] }));
    const along = (bound) => x.values.map((_, i) => Number((bound?.[i] ?? bound ?? NaN).toPrecision(7)));
    const limits = (chart.limits ?? []).map((each) => ({ ...each, min: along(each.min), max: along(each.max) }));
    const [x0, x1] = chart.shaded ?? [], shade = { type: "rect", x0, x1, yref: "paper", y0: 0, y1: 1, fillcolor: `${GREY}22`, line: { width: 0 } };
    lineChart(holder, { ...chart, shapes: chart.shaded ? [shade] : [] }, x, lines, limits);
  }
}

/** A column for each of `tables`, which have `cells` by label, and `remarks`. */
function fillFigures(tables, titles, frequency) {
  const rows = Object.keys(tables[0].cells).map((label) => [label, ...tables.map((each) => each.cells[label])]);
  fillTable($("metric-table"), `Figures at ${frequency}`, ["", ...titles], rows.filter((row) => row.slice(1).some(Boolean)));
  const remarks = tables.flatMap((each, i) => each.remarks.map((text) => (titles[i] ? `${titles[i]}: ${text}` : text)));
  $("metric-remarks").replaceChildren(...remarks.map((text) => element("li", text)));
}

function drawFigureTables({ tables, frequency_hz }) {
  const [at, frequency] = keptFrequency(frequency_hz), [header, ...cuts] = tables[at].cuts;
  fillFigures([tables[at]], [""], frequency);
  fillTable($("beams"), `The principal cuts at ${frequency}`, header, cuts);
  $("beams").hidden = !cuts.length;
}

function drawPorts(calibration) {
  const at = nearest(calibration.frequency_hz, view.frequency);
  const names = { rho_a: "ρ of port A", rho_b: "ρ of port B", k: "k, channel B against channel A" };
  const states = statesOf(calibration, [...calibration.names.keys()]);
  if (states.length) drawStates("port-states", states, calibration.frequency_hz);
  const rows = Object.entries(calibration.constants).map(([name, [size, phase]]) =>
    [names[name], number(size[at], 4), number(20 * Math.log10(size[at]), 3, " dB"), number(phase[at], 2, "°")]);
  if (rows.length) fillTable($("constants"), `Calibration constants at ${frequencyText(calibration.frequency_hz[at])}`, ["", "Magnitude", "", "Phase"], rows);
}

function drawPositions(band) {
  const at = nearest(band.frequency_hz, view.frequency), c = alongRows(band.columns, band.frequency_hz.length, at);
  const places = (v) => [2, 3, 4].find((n) => v >= 10 ** -n) ?? 5; // So that none reads as zero.
  const within = (v, most = Infinity) => (v >= most ? "unbounded" : v >= 0 ? `±${number(v, places(v))}` : "");
  const interval = (low, high) => (low >= 0 ? `${number(low)} to ${high === Infinity ? "unbounded" : number(high)}` : "");
  const lacking = (i) => (c.flags[i] & view.data.flags.spoilt ? "empty" : "unknown");
  const value = (column, i) => (Number.isNaN(c[column]?.[i] ?? NaN) ? lacking(i) : number(c[column][i]));
  const rows = band.names.map((name, i) => [
    name,
    [value("axial_ratio_db", i), interval(c.axial_ratio_low_db?.[i], c.axial_ratio_high_db?.[i])],
    [value("tilt_deg", i), within(c.tilt_uncertainty_deg?.[i], 90)],
    SENSES[c.sense?.[i]] ?? lacking(i),
    [value("gain_db", i), within(c.gain_uncertainty_db?.[i])],
    flagNames(c.flags[i]),
  ]);
  const header = ["Position", "Axial ratio, dB", "Tilt, °", "Sense", `Gain, ${band.unit}`, "Flags"];
  fillTable($("positions"), `Every position at ${frequencyText(band.frequency_hz[at])}`, header, rows);
}
