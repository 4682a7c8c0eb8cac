// The methods side by side: their table, power against quality, and the choice of whose light plays.

const METRICS = [
  {
    head: "PSNR as seen",
    short: "as seen",
    text: (row, ceilingDb) => decibels(row.psnr_uncompensated_db, ceilingDb),
  },
  { head: "Light behind black", short: "behind black", text: (row) => percent(row.halo) },
  { head: "Power", short: "power", text: (row) => percent(row.mean_power) },
  {
    head: "Flicker",
    short: "flicker",
    text: (row) => (row.flicker_per_s === null ? ABSENT : `${percent(row.flicker_per_s)}/s`),
  },
  {
    head: "PSNR, compensated",
    short: "compensated",
    text: (row, ceilingDb) => decibels(row.psnr_compensated_db, ceilingDb),
  },
  { head: "Clipped, compensated", short: "clipped", text: (row) => percent(row.clipped, 2) },
];

function showMethods(run) {
  if (!run.methods.length) return;
  const rows = run.methods.map((row) => ({ ...row, mark: row.method, name: methodName(row) }));
  // With ready levels among their frames, these two runs are not of the same pictures.
  if (!run.dimming.ready_pictures) {
    rows.unshift({ ...run.no_dimming, mark: "none", name: "no dimming" });
    rows.push({ ...run.summary, mark: "board", name: `the board, on ${run.dimming.method}` });
  }
  byId("comparison").hidden = false;
  byId("method-heads").append(...METRICS.map(({ head }) => element("th", "", head)));
  for (const row of rows) {
    const cells = METRICS.map(({ short, text }) => {
      const cell = element("td", "", text(row, run.psnr_ceiling_db));
      cell.dataset.label = short;
      return cell;
    });
    const name = element("th", "", element("span", `mark ${row.mark}`), row.name);
    byId("methods").append(element("tr", "", name, ...cells));
  }
  // A curve is drawn by the PSNR that its method solves for, and the played method's comes first.
  const plots = [["uncompensated", "seen", run.seen_curve], ["compensated", "optimal", run.curve]];
  for (const [kind, method, curve] of plots) {
    const box = byId(`tradeoff-${kind}`);
    drawTradeoff(box, `psnr_${kind}_db`, rows, curve, run.psnr_ceiling_db);
    box.nextElementSibling.append(` The line is --method ${method} at several settings of --psnr.`);
    if (method === run.dimming.method) byId("tradeoffs").prepend(box.parentElement);
  }
  byId("metrics").textContent =
    "A method's row is from a model of this board, with its unwired and failed zones, limits and " +
    "counts; the board's row is from the firmware and the chip models. Light behind black is the " +
    `mean behind pixels of code ${run.dark_code} or less. Flicker is how far a zone's level ` +
    "travels in a second, on average. The last two columns need compensated pixels, from " +
    "zonelight render; a pixel is clipped if it stays over one code too dark even then.";
  offerSources(run.methods.map(({ method }) => method));
}

function offerSources(methods) {
  byId("viewing").hidden = byId("method-key").hidden = false;
  for (const value of ["board", ...methods]) {
    const radio = element("input", "");
    Object.assign(radio, { type: "radio", name: "source", value, checked: value === "board" });
    byId("sources").append(element("label", "", radio, element("span", "", value)));
  }
}

// Round ticks that take in every value, and where on them a value lies, from 0 to 1.
function axisFor(values, steps) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const step = steps.find((size) => most - least <= 5 * size) ?? steps.at(-1);
  const first = Math.floor(least / step);
  const count = Math.max(1, Math.ceil(most / step) - first);
  return {
    ticks: Array.from({ length: count + 1 }, (_, tick) => (first + tick) * step),
    place: (value) => (value / step - first) / count,
  };
}

function drawTradeoff(box, quality, rows, curve, ceilingDb) {
  const settings = curve.map((row) => ({ ...row, mark: "setting", name: methodName(row) }));
  const points = [...settings, ...rows].sort((a, b) => a.mean_power - b.mean_power);
  const across = axisFor([0, ...points.map((row) => row.mean_power)], [0.01, 0.02, 0.05, 0.1, 0.2]);
  const up = axisFor(points.map((row) => row[quality]), [1, 2, 5, 10, 20]);
  const lines = box.appendChild(document.createElementNS(byId("plot-lines").namespaceURI, "svg"));
  lines.setAttribute("viewBox", "0 0 1 1");
  lines.setAttribute("preserveAspectRatio", "none");
  const put = (className, text, position) => {
    const span = box.appendChild(element("span", className, text));
    for (const [side, part] of Object.entries(position)) span.style[side] = percent(part, 3);
    return span;
  };
  let grid = "";
  for (const power of across.ticks) {
    grid += `M${across.place(power)} 0V1`;
    put("power-tick", percent(power, 0), { left: across.place(power) });
  }
  for (const psnrDb of up.ticks) {
    grid += `M0 ${1 - up.place(psnrDb)}H1`;
    put("quality-tick", `${psnrDb} dB`, { bottom: up.place(psnrDb) });
  }
  put("axis", "mean power", {});
  addPath(lines, "grid", grid);
  const corners = curve.map((row) => `${across.place(row.mean_power)} ${1 - up.place(row[quality])}`);
  addPath(lines, "curve", `M${corners.join("L")}`);
  const marks = points.map((row) =>
    put(`mark ${row.mark}`, "", { left: across.place(row.mean_power), bottom: up.place(row[quality]) }),
  );
  const ring = put("ring", "", {});
  const readout = box.nextElementSibling.querySelector("output");
  let chosen = 0;
  const read = (index) => {
    chosen = Math.max(0, Math.min(points.length - 1, index));
    const row = points[chosen];
    ring.style.cssText = marks[chosen].style.cssText;
    readout.value = `${row.name}: ${decibels(row[quality], ceilingDb)} at power ${percent(row.mean_power)}`;
  };
  marks.forEach((mark, index) => (mark.onpointerenter = () => read(index)));
  onArrows(box, (right, down) => read(chosen + right - down));
  const follow = () => {
    const row = rows.find(({ mark }) => mark === chosenSource());
    read(points.indexOf(row ?? rows.at(-1)));
  };
  byId("sources").addEventListener("change", follow);
  follow();
}
