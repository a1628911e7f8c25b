// The polarization ellipse and the Poincaré sphere, drawn in plain SVG.

const RADIANS = Math.PI / 180;

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}
const pathOf = (points) => points.map(([x, y], i) => `${i ? "L" : "M"}${x.toFixed(1)},${y.toFixed(1)}`).join("");
const stroke = (d, colour, width = 1, more = {}) =>
  shape("path", { d, fill: "none", stroke: colour, "stroke-width": width, "stroke-linecap": "round", ...more });
const turn = (count, point) => Array.from({ length: count + 1 }, (_, i) => point((2 * Math.PI * i) / count));

function drawing(holder, key, title, remark) {
  const svg = figure(holder, key, title, remark, () =>
    shape("svg", { class: "drawing", viewBox: "0 0 570 380", role: "img" })).lastChild;
  svg.setAttribute("aria-label", `${title}, ${remark}`);
  return svg;
}

/** Minor axis over major: positive for right-hand. */
const roundness = (c, i) => 10 ** (-c.axial_ratio_db[i] / 20) * (c.sense[i] in SENSES ? c.sense[i] : NaN);

function stateLines(c, i) {
  if (Number.isNaN(roundness(c, i))) return c.flags?.[i] & view.data.flags.spoilt ? ["left empty:", ...view.data.emptied_by] : ["no result"];
  const unresolved = (name) => (c.flags?.[i] & view.data.flags[`${name} unresolved`] ? " (unresolved)" : "");
  return [
    SENSES[c.sense[i]] + unresolved("sense"),
    `axial ratio ${number(c.axial_ratio_db[i], 2, " dB")}`,
    Number.isNaN(c.tilt_deg[i]) ? "no tilt: circular" : `tilt ${number(c.tilt_deg[i], 2, "°")}${unresolved("tilt")}`,
  ];
}

/** Seen from in front with the wave approaching, x is to the right and right-hand turns anticlockwise. */
function drawEllipses(holder, states, at, remark) {
  const svg = drawing(holder, "ellipse", "Polarization ellipse", `${remark}; the wave comes toward you`);
  const [cx, cy, radius] = [190, 195, 150];
  svg.replaceChildren(
    shape("circle", { cx, cy, r: radius, fill: "none", stroke: RULE }),
    stroke(`M${cx - 165},${cy}h330M${cx},${cy - 165}v330`, "#aab3bf"),
    shape("text", { x: cx + 170, y: cy + 4, class: "quiet" }, "x"),
    shape("text", { x: cx - 3, y: cy - 172, class: "quiet" }, "y"),
  );
  states.forEach(({ name, colour, columns: c }, index) => {
    const top = 195 - 45 * states.length + 90 * index + 18;
    const label = shape("text", { x: 385, y: top, style: `fill:${colour};font-weight:600` }, name.length > 26 ? `${name.slice(0, 25)}…` : name);
    svg.append(label, ...stateLines(c, at).map((text, i) => shape("text", { x: 385, y: top + 18 * (i + 1) }, text)));
    const minor = roundness(c, at), tilt = (c.tilt_deg[at] || 0) * RADIANS;
    if (Number.isNaN(minor)) return;
    const place = (u, v) => [
      cx + radius * (u * Math.cos(tilt) - v * Math.sin(tilt)), cy - radius * (u * Math.sin(tilt) + v * Math.cos(tilt))];
    const tip = (phase) => place(Math.cos(phase), minor * Math.sin(phase));
    svg.append(stroke(pathOf(turn(120, tip)), colour, 2.2, { fill: `${colour}10`, class: "ellipse" }));
    if (!Number.isNaN(c.tilt_deg[at])) svg.append(stroke(pathOf([tip(0), tip(Math.PI)]), colour, 1, { "stroke-dasharray": "4 4" }));
    if (!minor || c.flags?.[at] & view.data.flags["sense unresolved"]) return;
    for (const phase of [1, 1 + Math.PI]) {
      const [[x, y], [nextX, nextY]] = [tip(phase), tip(phase + 0.01)];
      const transform = `translate(${x} ${y}) rotate(${Math.atan2(nextY - y, nextX - x) / RADIANS})`;
      svg.append(shape("path", { d: "M8,0L-7,6L-7,-6Z", fill: colour, transform, class: "arrow" }));
    }
  });
}

/** Right-hand circular is the north pole, as in `polarization.ellipse.stokes`. */
function stokes(c, i) {
  const latitude = 2 * Math.atan(roundness(c, i)), longitude = 2 * (c.tilt_deg[i] || 0) * RADIANS;
  return onSphere(latitude, longitude);
}
function onSphere(latitude, longitude) {
  return [Math.cos(latitude) * Math.cos(longitude), Math.cos(latitude) * Math.sin(longitude), Math.sin(latitude)];
}

/** To x and y on the drawing, and depth toward the reader. */
function project([s1, s2, s3], eye, radius = 155) {
  const [a, b] = [eye.turn * RADIANS, eye.lift * RADIANS];
  const toward = s1 * Math.cos(a) + s2 * Math.sin(a), across = s2 * Math.cos(a) - s1 * Math.sin(a);
  const up = s3 * Math.cos(b) - toward * Math.sin(b);
  return [285 + radius * across, 192 - radius * up, toward * Math.cos(b) + s3 * Math.sin(b)];
}

/** What lies behind the sphere is fainter. */
function sphereCurve(points, eye, colour, width) {
  const sides = ["", ""], flat = points.map((each) => project(each, eye));
  flat.slice(1).forEach((point, i) => {
    if (!Number.isNaN(point[2] + flat[i][2])) sides[Number(point[2] + flat[i][2] >= 0)] += pathOf([flat[i], point]);
  });
  return sides.map((d, front) => stroke(d, colour, width, { opacity: front ? 1 : 0.35 }));
}

function paintSphere(svg) {
  const { states, at, eye, breaks } = svg.shown;
  svg.replaceChildren(shape("circle", { cx: 285, cy: 192, r: 155, fill: "#f7f9fc", stroke: "#aab3bf" }));
  for (const degrees of [-60, -30, 0, 30, 60]) {
    svg.append(...sphereCurve(turn(72, (t) => onSphere(degrees * RADIANS, t)), eye, degrees ? "#cdd4de" : "#8793a3", 1));
  }
  for (const degrees of [0, 45, 90, 135]) {
    svg.append(...sphereCurve(turn(72, (t) => onSphere(t, degrees * RADIANS)), eye, "#cdd4de", 1));
  }
  const poles = { RHCP: [0, 0, 1], LHCP: [0, 0, -1], H: [1, 0, 0], V: [-1, 0, 0], "+45°": [0, 1, 0], "−45°": [0, -1, 0] };
  for (const [name, point] of Object.entries(poles)) {
    const [cx, cy, depth] = project(point, eye), [x, y] = project(point, eye, 180), opacity = depth < 0 ? 0.5 : 1;
    svg.append(shape("circle", { cx, cy, r: 2.5, fill: GREY, opacity }));
    svg.append(shape("text", { x, y: y + 4, "text-anchor": "middle", opacity }, name));
  }
  for (const { colour, columns: c } of states) {
    const track = c.sense.flatMap((_, i) => [...(breaks.has(i) ? [[NaN, NaN, NaN]] : []), stokes(c, i)]);
    svg.append(...sphereCurve(track, eye, colour, 2.2));
    const [cx, cy, depth] = project(stokes(c, at), eye), [fill, edge] = depth < 0 ? ["#fff", colour] : [colour, "#fff"];
    if (!Number.isNaN(depth)) svg.append(shape("circle", { cx, cy, r: 5.5, fill, stroke: edge, "stroke-width": 1.5, class: "state" }));
  }
}

function turnByDragging(area, paint) {
  area.classList.add("turns");
  area.onpointerdown = (event) => area.setPointerCapture(event.pointerId);
  area.onpointermove = (event) => {
    if (!area.hasPointerCapture(event.pointerId)) return;
    const eye = area.shown.eye;
    eye.turn -= event.movementX / 2;
    eye.lift = Math.max(-90, Math.min(90, eye.lift + event.movementY / 2));
    paint(area);
  };
}

function drawSphere(holder, states, at, breaks, remark) {
  const svg = drawing(holder, "sphere", "Poincaré sphere", `${remark}; hollow is behind; drag to turn`);
  const [s1, s2, s3] = stokes(states[0].columns, at);
  const facing = { turn: Math.hypot(s1, s2) > 0.5 ? Math.atan2(s2, s1) / RADIANS + 25 : 30, lift: s3 < -0.3 ? -28 : s3 > 0.3 ? 28 : 18 };
  if (!svg.shown) turnByDragging(svg, paintSphere);
  svg.shown = { states, at, breaks, eye: svg.shown?.eye ?? facing };
  paintSphere(svg);
}

/** Each state has a name, a colour, and columns along `frequency_hz`. */
function drawStates(holder, states, frequency_hz) {
  const at = nearest(frequency_hz, view.frequency), text = frequencyText(frequency_hz[at]);
  drawEllipses(holder, states, at, text);
  drawSphere(holder, states, at, frequencyAxis(frequency_hz).breaks, frequency_hz.length > 1 ? `the band, with a dot at ${text}` : text);
}
