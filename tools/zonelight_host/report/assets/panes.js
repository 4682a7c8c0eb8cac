// The three panes: the picture, the light and the result.

const bytesOf = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));

// One plane of zones for white light, or three for RGB.
function planesOf(base64, colors) {
  const levels = new DataView(bytesOf(base64).buffer);
  return Array.from({ length: colors }, (_, colour) =>
    Float64Array.from(
      { length: levels.byteLength / 2 / colors },
      (_, zone) => levels.getUint16((zone * colors + colour) * 2, true) / 65535,
    ),
  );
}

function paintLight(canvas, width, height, planes) {
  const image = new ImageData(width, height);
  image.data.fill(255);
  for (let colour = 0; colour < 3; colour++) {
    const linear = planes[colour % planes.length];
    for (let i = 0; i < linear.length; i++) image.data[i * 4 + colour] = codeOf(linear[i]);
  }
  Object.assign(canvas, { width, height });
  canvas.getContext("2d").putImageData(image, 0, 0);
}

class Panes {
  constructor(run) {
    this.run = run;
    this.panel = new Panel(run.grid, run.panel);
    this.source = byId("picture").getContext("2d", { willReadFrequently: true });
    this.pointedZone = null;
    this.markZones();
    byId("player").addEventListener("change", () => this.draw());
    const screen = byId("light-screen");
    screen.onpointermove = screen.onpointerdown = (event) => this.point(this.zoneAt(event));
    screen.onpointerleave = (event) => {
      // A finger leaves as soon as it lifts, which is when its reading comes into view.
      if (event.pointerType !== "touch") this.point(null);
    };
  }

  // Frames that fall due during a decode are skipped, so a slow machine keeps the pace.
  async show(shot) {
    this.wanted = shot;
    if (this.decoding) return;
    this.decoding = true;
    while (this.shot !== this.wanted) {
      const next = this.wanted;
      const bitmap = await createImageBitmap(new Blob([bytesOf(next.jpeg)]));
      this.source.drawImage(bitmap, 0, 0);
      bitmap.close();
      this.shot = next;
      this.draw();
    }
    this.decoding = false;
  }

  draw() {
    if (!this.shot) return;
    const method = document.querySelector("[name=source]:checked")?.value;
    this.viewed = this.shot.methods[method] ?? this.shot;
    byId("light-meaning").textContent =
      this.viewed === this.shot ? "What the chip models gave." : `The levels of ${method}.`;
    this.light = planesOf(this.viewed.light, this.run.colors);
    const backlight = this.light.map((plane) => this.panel.backlight(plane));
    this.drawLight(backlight);
    this.drawResult(backlight);
    this.readLight();
    byId("picture-readout").value = `frame ${this.shot.index + 1} of ${this.run.summary.pictures}`;
  }

  drawLight(backlight) {
    const canvas = byId("light");
    const asZones = byId("show-zones").checked;
    canvas.style.imageRendering = asZones ? "pixelated" : "auto";
    if (asZones) paintLight(canvas, this.run.grid.columns, this.run.grid.rows, this.light);
    else paintLight(canvas, WIDTH_PX, HEIGHT_PX, backlight);
  }

  drawResult(backlight) {
    const compensated = byId("show-compensated").checked;
    const image = this.source.getImageData(0, 0, WIDTH_PX, HEIGHT_PX);
    this.panel.see(image.data, backlight, compensated);
    byId("result").getContext("2d").putImageData(image, 0, 0);
    const psnrDb = this.viewed[compensated ? "psnr_compensated_db" : "psnr_uncompensated_db"];
    byId("result-readout").value = `PSNR ${decibels(psnrDb, this.run.psnr_ceiling_db)}`;
    byId("result-meaning").textContent = compensated
      ? "If the video source also corrects its pixels for the light."
      : "What a backlight controller alone gives.";
  }

  readLight() {
    const zone = this.pointedZone;
    const readout = byId("light-readout");
    if (zone === null) {
      const milliamps = this.viewed.power * this.run.summary.full_current_ma;
      readout.value = `power ${percent(this.viewed.power)} · ${current(milliamps)}`;
      return;
    }
    const [column, row] = this.placeOf(zone);
    const kinds = this.run.faults.filter((fault) => fault.zone === zone).map(({ kind }) => kind);
    const place = `zone ${zone} (row ${row}, col ${column})`;
    const light =
      this.light.length === 1
        ? percent(this.light[0][zone], 2)
        : this.light.map((plane, colour) => `${"RGB"[colour]} ${percent(plane[zone])}`).join(" ");
    readout.value = [place, light, ...new Set(kinds)].join(" · ");
  }

  markZones() {
    const { columns, rows } = this.run.grid;
    const marks = byId("zone-marks");
    marks.setAttribute("viewBox", `0 0 ${columns} ${rows}`);
    // On a finer grid the borders would hide the zones.
    if (columns <= 64 && rows <= 36) {
      let borders = "";
      for (let column = 1; column < columns; column++) borders += `M${column} 0V${rows}`;
      for (let row = 1; row < rows; row++) borders += `M0 ${row}H${columns}`;
      addPath(marks, "borders", borders);
    }
    const placed = this.run.faults.filter((fault) => Number.isInteger(fault.zone));
    for (const fault of placed.sort((a, b) => a.active - b.active)) {
      const cross = `${this.outlineOf(fault.zone)}l1 1m0 -1l-1 1`;
      addPath(marks, fault.active ? "fault" : "fault cleared", cross);
    }
    this.pointer = addPath(marks, "pointed", "");
  }

  point(zone) {
    this.pointedZone = zone;
    this.pointer.setAttribute("d", zone === null ? "" : this.outlineOf(zone));
    if (this.shot) this.readLight();
  }

  zoneAt({ clientX, clientY, currentTarget }) {
    const { columns, rows } = this.run.grid;
    const box = currentTarget.getBoundingClientRect();
    const cell = (part, count) => Math.max(0, Math.min(count - 1, Math.floor(part * count)));
    const row = cell((clientY - box.top) / box.height, rows);
    return row * columns + cell((clientX - box.left) / box.width, columns);
  }

  placeOf(zone) {
    return [zone % this.run.grid.columns, Math.floor(zone / this.run.grid.columns)];
  }

  outlineOf(zone) {
    return `M${this.placeOf(zone).join(" ")}h1v1h-1z`;
  }
}
