// A pattern's figures: against frequency, and in a table at the chosen one.

function drawMetricCharts({ charts, frequency_hz }) {
  for (const chart of frequency_hz.length > 1 ? charts : []) {
    const lines = chart.lines.map(({ name, y }, i) => ({ name, y: Array.from(y), colour: COLOURS[i % COLOURS.length] }));
    const limits = chart.limits.map((limit) => limitAlong(limit, frequency_hz.length, (i) => [0, i]));
    lineChart("metric-figures", { ...chart, legend: true }, frequencyAxis(frequency_hz), lines, limits);
  }
}

/** A column for each of `tables`, which have `cells` by label, and `remarks`. */
function fillFigures(tables, titles, frequency) {
  const rows = Object.keys(tables[0].cells).map((label) => [label, ...tables.map((each) => each.cells[label].replaceAll("-", "−"))]);
  fillTable($("metric-table"), `Figures at ${frequency}`, ["", ...titles], rows.filter((row) => row.slice(1).some(Boolean)));
  const remarks = tables.flatMap((each, i) => each.remarks.map((text) => (titles[i] ? `${titles[i]}: ${text}` : text)));
  $("metric-remarks").replaceChildren(...remarks.map((text) => element("li", text)));
}

function drawMetricTable({ tables, frequency_hz }) {
  const [at, frequency] = keptFrequency(frequency_hz);
  fillFigures([tables[at]], [""], frequency);
}
