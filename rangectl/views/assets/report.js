// The controls, and which figures each of them redraws.

/** A choice is kept by name, so that it outlives an update of the live view. */
function offer(key, names, first, redraw) {
  if (!names.includes(view[key])) view[key] = names[first];
  const select = $(key);
  select.replaceChildren(...names.map((name) => new Option(name, name, false, name === view[key])));
  select.parentNode.hidden = names.length < 2;
  select.onchange = () => {
    view[key] = select.value;
    redraw();
    drawAtFrequency();
  };
}

const chosenState = (band) => statesOf(band, [band.names.indexOf(view.position)]);

function drawAtFrequency() {
  const { aut, three_antenna: three, calibration } = view.data;
  if (aut?.polarized) drawStates("aut-states", chosenState(aut.band), aut.band.frequency_hz);
  if (aut?.metrics) drawFigureTables(aut.metrics);
  if (aut?.solid) drawSolid(aut);
  if (aut?.cuts) drawCut(aut);
  if (aut?.maps) drawMaps(aut);
  if (aut?.tabulated) drawPositions(aut.band);
  if (three?.columns.sense) drawStates("three-antenna-states", statesOf(three, [0, 1, 2]), three.frequency_hz);
  if (calibration) drawPorts(calibration);
  if (view.data.comparison) drawComparisonAtFrequency(view.data.comparison);
}

function showFrequency(hz) {
  const all = view.data.frequency_hz, at = nearest(all, hz);
  view.frequency = all[at];
  Object.assign($("frequency"), { max: all.length - 1, value: at, hidden: all.length < 2 });
  $("frequency-text").value = frequencyText(view.frequency);
  $("frequency").setAttribute("aria-valuetext", frequencyText(view.frequency));
}

let redrawDue = false;

/** The slider may move many times while one redraw is under way. */
function chooseFrequency(hz) {
  showFrequency(hz);
  if (redrawDue) return;
  redrawDue = true;
  requestAnimationFrame(() => {
    redrawDue = false;
    drawAtFrequency();
    for (const area of document.querySelectorAll(".plot")) {
      if (area.frequencyScale) Plotly.relayout(area, { shapes: [cursor(area.frequencyScale)] });
    }
  });
}

function show(data) {
  view.data = data;
  const { aut, three_antenna: three, calibration } = data;
  const sections = [...document.querySelectorAll("[data-link]")];
  $("links").replaceChildren(...sections.map(({ id, dataset }) => Object.assign(element("a", dataset.link), { href: `#${id}` })));
  if (data.frequency_hz) {
    showFrequency(view.frequency ?? data.first_hz);
    $("frequency").oninput = (event) => chooseFrequency(data.frequency_hz[event.target.value]);
  }
  if (aut) {
    const draw = () => drawBand("aut-figures", aut.band, chosenState(aut.band), view.position);
    // Until the reader chooses, the live view follows the position nearest boresight.
    if (view.position === view.unchosen) view.position = null;
    view.unchosen = aut.band.names[aut.band.first];
    offer("position", aut.band.names, aut.band.first, draw);
    draw();
    $("budget").ontoggle = () => drawBudget(aut.band);
    drawBudget(aut.band);
  }
  if (aut?.metrics) drawCharts("metric-figures", aut.metrics.charts, aut.metrics.frequency_hz);
  if (data.batch) showBatch(data.batch);
  if (data.comparison) showComparison(data.comparison);
  if (aut?.cuts) offer("cut", aut.cuts.cuts.map((each) => each.name), 0, () => drawCutAcrossBand(aut));
  if (aut?.maps) offer("map", aut.maps.maps.map((each) => each.name), 0, () => {});
  if (three) drawBand("three-antenna-figures", three, statesOf(three, [0, 1, 2]), "");
  if (calibration) drawCharts("calibration-figures", calibration.charts, calibration.frequency_hz);
  if (data.delays) drawCharts("delay-figures", [data.delays]);
  drawCharts("reference-figures", data.reference ?? []);
  drawAtFrequency();
  if (aut?.cuts) drawCutAcrossBand(aut);
  document.body.dataset.drawn = Number(document.body.dataset.drawn ?? 0) + 1;
}

const embedded = JSON.parse($("figures").textContent, unpack);
if (embedded) show(embedded);
