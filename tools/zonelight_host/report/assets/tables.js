// Everything that does not move: the heading, the headline figures, frame counts and faults.

const FRAME_COUNTS = [
  { name: "sent", meaning: "Written to the link by the PC." },
  { name: "received", meaning: "Reached the firmware whole, with a good CRC." },
  { name: "shown", meaning: "Pushed to the driver chips." },
  { name: "dropped", meaning: "Replaced by a newer frame before their turn.", unwanted: true },
  { name: "late", meaning: "Still arriving at VSYNC, or held up by a busy bus.", unwanted: true },
  { name: "damaged", meaning: "Arrived cut or corrupted, and never shown.", unwanted: true },
];

function showHeading({ board, description, media, grid, colors, summary, dimming }) {
  document.title = `${board} · Zonelight report`;
  byId("board").textContent = board;
  byId("description").textContent = description;
  byId("run").textContent = [
    media.length ? media.join(", ") : "Built-in test scene",
    `${counted(summary.pictures, "frame")} in ${summary.duration_s.toFixed(2)} s`,
    `${grid.columns} × ${grid.rows}${colors === 3 ? " RGB" : ""} zones`,
    ...(dimming.method && dimming.ready_pictures < summary.pictures ? [methodName(dimming)] : []),
  ].join(" · ");
}

function showHeadlines({ summary, faults, psnr_ceiling_db: ceilingDb }) {
  const add = (label, value, detail, tone = "") =>
    byId("headlines").append(
      element(
        "div",
        "",
        element("dt", "label", label),
        element("dd", `value ${tone}`, value),
        element("dd", "quiet", detail),
      ),
    );
  const ofFull = (milliamps) => `${current(milliamps)} of ${current(summary.full_current_ma)}`;
  const alone = decibels(summary.psnr_uncompensated_db, ceilingDb);
  const compensated = decibels(summary.psnr_compensated_db, ceilingDb);
  const active = faults.filter((fault) => fault.active).length;
  add("Mean power", percent(summary.mean_power), `LEDs: ${ofFull(summary.mean_current_ma)}`);
  add("Peak power", percent(summary.peak_power), `LEDs: ${ofFull(summary.peak_current_ma)}`);
  add("PSNR, uncompensated", alone, "backlight control alone");
  add("PSNR, compensated", compensated, "with pixel compensation");
  const cleared = faults.length ? `${faults.length - active} cleared` : "none during the run";
  add("Active faults", String(active), cleared, active ? "bad" : "good");
}

function showFrameCounts({ frames }) {
  for (const { name, meaning, unwanted } of FRAME_COUNTS) {
    const tone = unwanted && frames[name] ? "bad" : "";
    const count = element("td", `count ${tone}`, frames[name] ?? ABSENT);
    const cells = [element("th", tone, name), count, element("td", "quiet", meaning)];
    byId("frames").append(element("tr", "", ...cells));
  }
}

function faultCell(value = null, label = null) {
  const cell = value === null ? element("td", "absent", ABSENT) : element("td", "", value);
  if (label) cell.dataset.label = label;
  return cell;
}

function showFaults({ faults }) {
  byId("no-faults").hidden = faults.length > 0;
  byId("fault-table").hidden = faults.length === 0;
  for (const { kind, chip, chip_name: chipName, string, zone, row, column, active } of faults) {
    const place = Number.isInteger(row) ? `${row}, ${column}` : null;
    const cells = [
      faultCell(kind),
      chipName ? faultCell(chipName) : faultCell(chip, "chip"),
      faultCell(string, "string"),
      faultCell(zone, "zone"),
      faultCell(place, "row, column"),
    ];
    const state = active ? element("td", "bad", "active") : element("td", "quiet", "cleared");
    byId("faults").append(element("tr", "", ...cells, state));
  }
}

function showSmallPrint({ panel, shots, summary }) {
  byId("thinning").hidden = shots.length === summary.pictures;
  byId("thinning").textContent =
    `To stay small, this page holds ${shots.length} of the ${summary.pictures} frames, evenly ` +
    "spaced in time. The figures and the plot cover every frame.";
  byId("model").textContent =
    `Panel model: each zone spreads a Gaussian of sigma ${panel.sigma} zone pitches, and the LCD ` +
    `passes between 1/${panel.contrast} and all of the light behind it. Power is the mean light ` +
    "of the zones. PSNR is taken on sRGB values at 320 × 180, from the mean squared error over " +
    "the run. The panes are drawn from JPEG copies; the figures come from the original pixels.";
}
