// A batch: every unit's curve in one chart, over the limit.

const NO_UNIT = "no unit";
const unitChoice = (name) => `unit ${name}`;

/** One trace for many curves, since a trace for each of a thousand units would be slow. */
function unitTrace(curves, scale, name, look) {
  const joined = (values) => curves.flatMap((curve) => [...values(curve), null]);
  const isShort = curves.some((curve) => curve.x.length < 6);
  return {
    x: joined((c) => Array.from(c.x, (v) => finite(v / scale))), y: joined((c) => Array.from(c.y, finite)),
    text: joined((c) => Array.from(c.x, () => literal(c.name))), customdata: joined((c) => Array.from(c.x, () => c.name)),
    name: literal(name), mode: isShort ? "lines+markers" : "lines", line: look, marker: { size: 3 + 2 * look.width, color: look.color },
    hovertemplate: "<b>%{text}</b><br>%{x}: %{y:.3f}<extra></extra>",
  };
}

function drawOverlay(chart, key) {
  const { curves, bounds, over } = chart, isOnLimit = bounds.length > 0;
  const [unit, scale] = over === "frequency" ? frequencyUnit(extent(Array.from(curves[0].x))[1]) : ["degrees", 1];
  const chosen = curves.filter((each) => unitChoice(each.name) === view.unit);
  const counted = (some, word) => [some, `${word} (${new Set(some.map((each) => each.name)).size})`];
  const [failing, undecided] = ["fail", "undecided"].map((tone) => curves.filter((each) => each.tone === tone));
  const others = curves.filter((each) => !["fail", "undecided"].includes(each.tone));
  const groups = [
    [...counted(others, others.length < curves.length ? "other units" : "units"), { color: `${COLOURS[0]}70`, width: 1.2 }],
    [...counted(undecided, "undecided"), { color: COLOURS[3], width: 1.5 }],
    [...counted(failing, isOnLimit ? "failed this limit" : "failed"), { color: COLOURS[1], width: 1.5 }],
    [chosen, chosen[0]?.name, { color: "#1b2430", width: 2.6 }],
  ];
  const traces = groups.filter(([some]) => some.length).map(([some, name, look]) => unitTrace(some, scale, name, look));
  const limits = bounds.map(([x, y], i) => ({
    x: Array.from(x, (v) => v / scale), y: Array.from(y), name: "limit", legendgroup: "limit", showlegend: i === 0,
    mode: x[0] === x.at(-1) ? "markers" : "lines", line: { ...LIMIT_LOOK, width: 2 }, marker: { symbol: "line-ew-open", size: 24, color: RED },
    hovertemplate: "limit %{y:.4g}<extra></extra>",
  }));
  // A deep null must not flatten the part that matters.
  const [least, most] = extent(traces.flatMap((each) => each.y)), [lowest] = extent([most, ...limits.flatMap((each) => each.y)]);
  const range = chart.unit.startsWith("dB") && least < lowest - 50 ? [lowest - 50, extent([most, ...limits.flatMap((each) => each.y)])[1] + 3] : undefined;
  const area = plot(isOnLimit ? "limit-figures" : "spread-figures", { ...chart, key, legend: true }, [...traces, ...limits], {
    xaxis: axis(`${over === "theta" ? "θ, from boresight" : over}, ${unit}`), yaxis: axis(chart.unit, { range }), hovermode: "closest",
  });
  area.removeAllListeners("plotly_click");
  area.on("plotly_click", ({ points }) => {
    if (points[0].customdata) Object.assign($("unit"), { value: unitChoice(points[0].customdata) }).onchange({ target: $("unit") });
  });
}

function showBatch({ charts, units }) {
  const draw = () => {
    charts.forEach(drawOverlay);
    for (const row of document.querySelectorAll("[data-unit]")) row.classList.toggle("chosen", unitChoice(row.dataset.unit) === view.unit);
  };
  offer("unit", [NO_UNIT, ...units.map(unitChoice)], 0, draw);
  draw();
}
