// The zones in the light pane: where they lie, their marks, and the one that is being read.

// Zones on the picture's border are strips of LEDs, and are drawn this deep.
const STRIP_DEPTH = 0.08;
const ZONES_WIDTH_PX = 960;
const ZONES_HEIGHT_PX = 540;

class Zones {
  constructor(run, onPoint) {
    this.run = run;
    this.onPoint = onPoint;
    this.pointed = null;
    const { columns, rows } = run.grid;
    const { centres } = run.optics;
    const onBorder = [0, 1].map((axis) => centres.every((centre) => centre[axis] % 1 === 0));
    this.areStrips = onBorder.includes(true);
    const size = [1 / columns, 1 / rows].map((pitch, axis) => (onBorder[axis] ? 2 * STRIP_DEPTH : pitch));
    const within = (part) => Math.max(0, Math.min(1, part));
    // Left, top, right and bottom, as shares of the picture.
    this.boxes = centres.map((centre) =>
      [-0.5, 0.5].flatMap((side) => centre.map((at, axis) => within(at + side * size[axis]))),
    );

    const marks = byId("zone-marks");
    const all = [...centres.keys()];
    // On a finer grid the borders would hide the zones.
    if (columns <= 64 && rows <= 36) addPath(marks, "borders", this.outline(all));
    addPath(marks, "unwired", this.diagonal(all.filter((zone) => !this.isWired(zone)), 1, 3));
    // The dark edge keeps a red cross visible on a red zone.
    this.crosses = ["fault-edge", "fault"].map((name) => addPath(marks, name, ""));
    this.pointer = addPath(marks, "pointed", "");

    const screen = byId("light-screen");
    screen.onpointermove = screen.onpointerdown = (event) => this.point(this.nearest(event));
    screen.onpointerleave = (event) => {
      // A finger leaves as soon as it lifts, which is when its reading comes into view.
      if (event.pointerType !== "touch" && !screen.matches(":focus-visible")) this.point(null);
    };
    screen.onfocus = () => this.point(this.pointed ?? 0);
    screen.onblur = () => this.point(null);
    onArrows(screen, (across, down) => {
      const [column, row] = this.placeOf(this.pointed ?? 0);
      const step = (at, by, count) => Math.max(0, Math.min(count - 1, at + by));
      this.point(step(row, down, rows) * columns + step(column, across, columns));
    });
  }

  paint(canvas, planes) {
    Object.assign(canvas, { width: ZONES_WIDTH_PX, height: ZONES_HEIGHT_PX });
    const context = canvas.getContext("2d");
    this.boxes.forEach((box, zone) => {
      const [left, top, right, bottom] = box.map((part, i) => Math.round(part * (i % 2 ? canvas.height : canvas.width)));
      context.fillStyle = `rgb(${[0, 1, 2].map((colour) => codeOf(planes[colour % planes.length][zone]))})`;
      context.fillRect(left, top, right - left, bottom - top);
    });
  }

  markFaults(timeS) {
    this.faults = this.run.fault_history.filter((fault) => standsAt(fault, timeS));
    const zones = [...new Set(this.faults.flatMap((fault) => this.zonesOf(fault)))];
    const crosses = this.outline(zones) + this.diagonal(zones, 1, 3) + this.diagonal(zones, 3, 1);
    for (const path of this.crosses) path.setAttribute("d", crosses);
  }

  // The zone that is pointed at, in words.
  read(planes) {
    const zone = this.pointed;
    const [column, row] = this.placeOf(zone);
    const light =
      planes.length === 1
        ? percent(planes[0][zone], 2)
        : planes.map((plane, colour) => `${COLORS[colour]} ${percent(plane[zone])}`).join(", ");
    const kinds = this.faults
      .filter((fault) => this.zonesOf(fault).includes(zone))
      .map(({ kind, levels }) => (planes.length > 1 && levels.length === 1 ? `${COLORS[levels[0] % 3]} ${kind}` : kind));
    const place = `zone ${zone} (row ${row}, column ${column})`;
    return [place, this.isWired(zone) ? light : "not wired", ...new Set(kinds)].join(" · ");
  }

  point(zone) {
    this.pointed = zone;
    this.pointer.setAttribute("d", this.outline(zone === null ? [] : [zone]));
    this.onPoint();
  }

  nearest({ clientX, clientY, currentTarget }) {
    const box = currentTarget.getBoundingClientRect();
    const distances = this.run.optics.centres.map(([x, y]) =>
      Math.hypot(box.left + x * box.width - clientX, box.top + y * box.height - clientY),
    );
    return distances.indexOf(Math.min(...distances));
  }

  isWired(zone) {
    const { full_ma: fullMa, colors } = this.run;
    return !fullMa || fullMa.slice(zone * colors, (zone + 1) * colors).some(Boolean);
  }

  zonesOf({ levels }) {
    return levels.map((level) => Math.floor(level / this.run.colors));
  }

  placeOf(zone) {
    return [zone % this.run.grid.columns, Math.floor(zone / this.run.grid.columns)];
  }

  outline(zones) {
    const boxes = zones.map((zone) => this.boxes[zone]);
    return boxes.map(([left, top, right, bottom]) => `M${left} ${top}H${right}V${bottom}H${left}z`).join("");
  }

  // From the left of each zone to its right; `from` and `to` are 1 for its top and 3 for its bottom.
  diagonal(zones, from, to) {
    const boxes = zones.map((zone) => this.boxes[zone]);
    return boxes.map((box) => `M${box[0]} ${box[from]}L${box[2]} ${box[to]}`).join("");
  }
}
