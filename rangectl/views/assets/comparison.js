// Two patterns overlaid: cuts, the difference as a map, and their figures side by side.

const DIFFERENCE = { column: "gain_db", title: "Vector difference", unit: "dB of A's peak field" };

/** The same at every frequency, with the worst near the top. */
function differenceRange(comparison) {
  const high = 10 * Math.ceil(extent(Array.from(comparison.traces.worst))[1] / 10);
  return [high - 40, high];
}

function drawOverlaidCut(comparison) {
  const { frequency_hz, cuts } = comparison.cuts[0], index = cuts.findIndex((each) => each.name === view.cut), cut = cuts[index];
  const [at, frequency] = keptFrequency(frequency_hz), x = angleAxis(cut.axis, cut.angle_deg, cut.gaps);
  const [a, b, apart] = comparison.cuts.map((each) => alongRows(each.cuts[index].columns, frequency_hz.length, at));
  const common = { remark: `${cut.name}; ${frequency}`, revision: cut.name, tall: true };
  const both = (column, name, colours) => [a, b].map((c, i) => (
    { name: `${"AB"[i]}${name}`, y: c[column], colour: COLOURS[colours[i]], dash: i ? "dash" : undefined }));
  const levels = ["copolar_db", "crosspolar_db"].filter((column) => column in a)
    .flatMap((column, i) => both(column, `, ${comparison.hands[i]}`, [2 * i, 2 * i + 1]));
  const ranges = comparison.cuts.slice(0, 2).flatMap((each) => levelRange(each.cuts[index].columns));
  const chart = { ...common, range: extent(ranges), unit: comparison.unit };
  drawPolar(comparison.unit, cut, levels, chart);
  lineChart("cut-figures", { ...chart, key: "levels", title: "Co- and cross-polar" }, x, levels);
  if (a.axial_ratio_db) {
    const range = comparison.circular ? [0, 20] : [0, 60];
    lineChart("cut-figures", { ...AXIAL_RATIO, ...common, range }, x, both("axial_ratio_db", "", [0, 1]));
  }
  const line = { name: "difference", y: apart.gain_db, colour: RED };
  lineChart("cut-figures", { ...DIFFERENCE, ...common, key: "difference", range: differenceRange(comparison) }, x, [line]);
}

function drawDifferenceMap(comparison) {
  const [min, max] = differenceRange(comparison), colours = { min, max, scale: VIRIDIS };
  if (comparison.maps) return drawMap(comparison.maps, { ...DIFFERENCE, colours });
  const { frequency_hz, cuts } = comparison.cuts[2], cut = cuts.find((each) => each.name === view.cut);
  const chart = { ...DIFFERENCE, key: "gain_db", remark: cut.name, colours, tall: true }, count = frequency_hz.length;
  heatMap("map-figures", chart, angleAxis(cut.axis, cut.angle_deg, cut.gaps), frequencyAxis(frequency_hz), cut.columns, (i, j) => i * count + j);
}

function drawComparisonAtFrequency(comparison) {
  const [at, frequency] = keptFrequency(view.data.frequency_hz);
  fillFigures(comparison.tables.map((each) => each[at]), ["A", "B"], frequency);
  if (comparison.cuts) drawOverlaidCut(comparison);
  if (comparison.maps || comparison.cuts) drawDifferenceMap(comparison);
}

function showComparison(comparison) {
  if (comparison.cuts) offer("cut", comparison.cuts[0].cuts.map((each) => each.name), 0, () => {});
  if (comparison.maps) offer("map", comparison.maps.maps.map((each) => each.name), 0, () => {});
  const chart = { ...DIFFERENCE, key: "band", remark: "over the common directions", traces: comparison.traces, leastSpan: 10, tall: true };
  if (comparison.frequency_hz.length > 1) drawCharts("map-figures", [chart], comparison.frequency_hz);
}
