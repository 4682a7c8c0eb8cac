// The methods side by side: their table, power against quality, and the choice of whose light plays.

const METRICS = [
  { head: "Power", short: "power", text: (row) => percent(row.mean_power) },
  {
    head: "PSNR, compensated",
    short: "PSNR comp.",
    text: (row, ceilingDb) => decibels(row.psnr_compensated_db, ceilingDb),
  },
  {
    head: "PSNR, uncompensated",
    short: "PSNR uncomp.",
    text: (row, ceilingDb) => decibels(row.psnr_uncompensated_db, ceilingDb),
  },
  { head: "Clipped pixels", short: "clipped", text: (row) => percent(row.clipped, 2) },
  { head: "Halo", short: "halo", text: (row) => percent(row.halo) },
  {
    head: "Flicker",
    short: "flicker",
    text: (row) => (row.flicker_per_s === null ? ABSENT : `${percent(row.flicker_per_s)}/s`),
  },
];

function showDimming({ dimming }) {
  byId("shortfall").hidden = !dimming.shortfall;
  byId("shortfall").textContent = `${dimming.shortfall ?? ""}.`;
  byId("ready-levels").hidden = !dimming.ready_pictures;
  byId("ready-levels").textContent =
    `${counted(dimming.ready_pictures, "frame")} came as ready levels, which no method dims. ` +
    "Their picture only illustrates the levels, so its PSNR means little.";
}

function showMethods(run) {
  if (!run.methods.length) return;
  const rows = run.methods.map((row) => ({ ...row, mark: row.method, name: methodName(row) }));
  // With ready levels among its frames, the board's run is not of the same pictures.
  if (!run.dimming.ready_pictures) {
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
  drawTradeoff(byId("tradeoff-compensated"), "psnr_compensated_db", rows, run);
  drawTradeoff(byId("tradeoff-uncompensated"), "psnr_uncompensated_db", rows, run);
  byId("metrics").textContent =
    "A method's row is of its exact levels; the board's adds its settings, chips and faults. " +
    "A pixel is clipped if it stays over one code too dark with compensation. Halo is the mean " +
    `light behind dark pixels (code ${run.dark_code} or less), where no dimming gives 100%. ` +
    "Flicker is how far a zone's level travels in a second, on average.";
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

function drawTradeoff(box, quality, rows, { curve, psnr_ceiling_db: ceilingDb }) {
  const settings = curve.map((row) => ({ ...row, mark: "setting", name: methodName(row) }));
  const points = [...settings, ...rows];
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
  for (const row of points) {
    const position = { left: across.place(row.mean_power), bottom: up.place(row[quality]) };
    put(`mark ${row.mark}`, "", position).title =
      `${row.name}: ${percent(row.mean_power)}, ${decibels(row[quality], ceilingDb)}`;
  }
}
