// The panes: what is seen with and without dimming, the picture, and the light.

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

function paintSpread(canvas, planes) {
  const image = new ImageData(WIDTH_PX, HEIGHT_PX);
  image.data.fill(255);
  for (let colour = 0; colour < 3; colour++) {
    const linear = planes[colour % planes.length];
    for (let i = 0; i < linear.length; i++) image.data[i * 4 + colour] = codeOf(linear[i]);
  }
  Object.assign(canvas, { width: WIDTH_PX, height: HEIGHT_PX });
  canvas.getContext("2d").putImageData(image, 0, 0);
}

class Panes {
  constructor(run) {
    this.run = run;
    this.panel = new Panel(run.optics, run.panel);
    this.source = byId("picture").getContext("2d", { willReadFrequently: true });
    this.zones = new Zones(run, () => this.readLight());
    byId("show-spread").checked = this.zones.areStrips;
    byId("player").style.setProperty("--aspect", run.panel.aspect);
    byId("player").addEventListener("change", () => this.draw());
  }

  moveTo(timeS, shot) {
    this.zones.markFaults(timeS);
    this.readLight();
    this.show(shot);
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
    const method = chosenSource();
    this.viewed = this.shot.methods[method] ?? this.shot;
    const isBoard = this.viewed === this.shot;
    byId("light-meaning").textContent = isBoard ? "What the chip models gave." : `What ${method} would give.`;
    this.light = planesOf(this.viewed.light, this.run.colors);
    const light = this.ofWhite(this.light);
    const backlight = light.map((plane) => this.panel.backlight(plane));
    if (byId("show-zones").checked) this.zones.paint(byId("light"), light);
    else paintSpread(byId("light"), backlight);

    const compensated = byId("show-compensated").checked;
    const lifted = byId("show-lifted").checked ? " Dark tones are lifted." : "";
    this.drawSeen("result", this.viewed, backlight, compensated);
    const title = compensated ? "With compensated pixels" : "As seen";
    byId("result-title").textContent = isBoard ? title : `${title}: ${method}`;
    byId("result-meaning").textContent = compensated
      ? `Needs a video that zonelight render has compensated.${lifted}`
      : `What a viewer sees with the zones dimmed.${lifted}`;
    this.drawSeen("undimmed", this.shot.methods.none, this.undimmedBacklight(), false);
    byId("undimmed-meaning").textContent = `The same panel with every zone at full.${lifted}`;
    byId("picture-readout").value = `frame ${this.shot.picture + 1} of ${this.run.summary.pictures}`;
    this.readLight();
  }

  // Light as a share of the board's white, which is what the picture is judged against.
  ofWhite(planes) {
    const { white, colors } = this.run;
    return planes.map((plane, colour) => plane.map((light, zone) => light / white[zone * colors + colour]));
  }

  // It seldom changes, so the last one is kept.
  undimmedBacklight() {
    const { light } = this.shot.methods.none;
    if (this.undimmed?.light !== light) {
      const planes = this.ofWhite(planesOf(light, this.run.colors));
      this.undimmed = { light, backlight: planes.map((plane) => this.panel.backlight(plane)) };
    }
    return this.undimmed.backlight;
  }

  drawSeen(name, figures, backlight, compensated) {
    const image = this.source.getImageData(0, 0, WIDTH_PX, HEIGHT_PX);
    this.panel.see(image.data, backlight, compensated, byId("show-lifted").checked);
    byId(name).getContext("2d").putImageData(image, 0, 0);
    const psnrDb = figures[compensated ? "psnr_compensated_db" : "psnr_uncompensated_db"];
    // Ready levels come without the original picture, which a PSNR would be taken against.
    const quality = this.shot.is_ready ? "" : `PSNR ${decibels(psnrDb, this.run.psnr_ceiling_db)} · `;
    byId(`${name}-readout`).value = `${quality}power ${percent(figures.power)}`;
  }

  readLight() {
    if (!this.light) return;
    const readout = byId("light-readout");
    // A screen reader is told of each zone that the keys reach, but not of each frame that plays.
    const isPaused = byId("play").textContent === "Play";
    readout.ariaLive = isPaused && document.activeElement === byId("light-screen") ? "polite" : "off";
    readout.value = this.zones.pointed === null ? this.currents() : this.zones.read(this.light);
  }

  currents() {
    const { full_ma: fullMa, colors, summary: { full_current_ma: allMa } } = this.run;
    const drawn = this.light.map((plane, colour) => {
      const fullOf = (zone) => fullMa?.[zone * colors + colour] ?? allMa / colors / plane.length;
      return current(plane.reduce((sum, light, zone) => sum + light * fullOf(zone), 0), allMa);
    });
    return colors === 1 ? `LED current ${drawn[0]}` : drawn.map((text, colour) => `${COLORS[colour]} ${text}`).join(", ");
  }
}
