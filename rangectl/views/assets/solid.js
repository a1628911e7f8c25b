// The pattern in three dimensions, on a plain canvas, so that it needs no WebGL and can be printed.

const SOLID = { width: 570, height: 380, radius: 160, sharpness: 2 };

function viridis(share) {
  const at = Math.min(Math.floor(share * 5), 4), part = share * 5 - at;
  const channel = (colour, i) => parseInt(colour.slice(1 + 2 * i, 3 + 2 * i), 16);
  return [0, 1, 2].map((i) => channel(VIRIDIS[at][1], i) * (1 - part) + channel(VIRIDIS[at + 1][1], i) * part);
}
const rgb = (colour, light = 1) => `rgb(${colour.map((v) => Math.round(v * light))})`;

/** Each facet is a cell of a surface or a step of a curve, as indices of its corners. */
function facetsOf(shapes) {
  let first = 0;
  return shapes.flatMap(([rows, columns]) => {
    const facets = [];
    for (let j = 0; j < Math.max(rows - 1, 1); j++) {
      for (let i = first + j * columns; i < first + (j + 1) * columns - 1; i++) {
        facets.push(rows > 1 ? [i, i + 1, i + 1 + columns, i + columns] : [i, i + 1]);
      }
    }
    first += rows * columns;
    return facets;
  });
}

function paintFacet(pen, corners, colour) {
  let light = 1;
  if (corners.length > 2) {
    const [u, v] = [0, 1].map((n) => corners[n + 2].map((value, i) => value - corners[n][i]));
    const normal = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
    light = 0.62 + 0.38 * (Math.abs(normal[2]) / Math.hypot(...normal) || 1);
  }
  pen.fillStyle = pen.strokeStyle = rgb(colour, light);
  pen.lineWidth = corners.length > 2 ? 0.5 : 2.2;
  pen.beginPath();
  corners.forEach(([x, y]) => pen.lineTo(x, y));
  pen.closePath();
  pen.fill();
  pen.stroke();
}

function paintScale(pen, [low, high], unit) {
  for (let y = 0; y < 260; y++) {
    pen.fillStyle = rgb(viridis(1 - y / 260));
    pen.fillRect(505, 60 + y, 12, 1.5);
  }
  pen.fillStyle = GREY;
  for (let level = high; level >= low; level -= 10) pen.fillText(number(level, 0), 522, 64 + (260 * (high - level)) / (high - low));
  pen.textAlign = "right";
  pen.fillText(unit, 560, 46);
  pen.fillStyle = "#6439a8";
  pen.fillText(dataMarks().join(", "), 560, 374);
}

function paintSolid(canvas) {
  const { solid, at, eye, range, unit } = canvas.shown, count = solid.frequency_hz.length, pen = canvas.getContext("2d");
  const place = (point) => {
    const [x, y, depth] = project(point, eye, SOLID.radius);
    return [x - 30, y, depth * SOLID.radius];
  };
  const shares = Array.from({ length: solid.gain_db.length / count }, (_, i) =>
    Math.max((solid.gain_db[i * count + at] - range[0]) / (range[1] - range[0]), 0));
  const points = shares.map((share, i) => place([0, 1, 2].map((n) => share * solid.toward[3 * i + n])));
  const mean = (facet, of) => facet.reduce((sum, i) => sum + of(i), 0) / facet.length;
  const parts = facetsOf(solid.shapes)
    .map((facet) => ({ corners: facet.map((i) => points[i]), share: mean(facet, (i) => shares[i]), depth: mean(facet, (i) => points[i][2]) }))
    .filter((each) => each.share > 0);
  canvas.dataset.facets = parts.length;
  pen.setTransform(SOLID.sharpness, 0, 0, SOLID.sharpness, 0, 0);
  pen.clearRect(0, 0, SOLID.width, SOLID.height);
  Object.assign(pen, { font: `13px ${getComputedStyle(document.body).fontFamily}`, textAlign: "left", lineJoin: "round" });
  for (const { corners, share } of parts.sort((a, b) => a.depth - b.depth)) paintFacet(pen, corners, viridis(Math.min(share, 1)));
  Object.assign(pen, { strokeStyle: `${GREY}99`, fillStyle: GREY, lineWidth: 1 });
  ["x", "y", "z"].forEach((name, n) => {
    const along = (length) => place([0, 1, 2].map((i) => (i === n) * length)).slice(0, 2);
    pen.stroke(new Path2D(pathOf([along(0), along(1.08)])));
    pen.fillText(name, ...along(1.14));
  });
  paintScale(pen, range, unit);
}

function drawSolid(aut) {
  const { solid } = aut, [at, frequency] = keptFrequency(solid.frequency_hz);
  const remark = `total gain; ${frequency}; drag to turn`, [width, height] = [SOLID.width, SOLID.height].map((v) => v * SOLID.sharpness);
  const canvas = figure("metric-state", "solid", "3D pattern", remark, () =>
    Object.assign(element("canvas"), { className: "drawing", width, height, role: "img", ariaLabel: "3D pattern" })).lastChild;
  const high = 5 * Math.ceil(extent(Array.from(solid.gain_db))[1] / 5);
  if (!canvas.shown) turnByDragging(canvas, paintSolid);
  canvas.shown = { solid, at, range: [high - 40, high], unit: aut.band.unit, eye: canvas.shown?.eye ?? { turn: 35, lift: 22 } };
  canvas.parentNode.hidden = !Number.isFinite(high);
  if (Number.isFinite(high)) paintSolid(canvas);
}
