// Power over time for the chosen source, with a playhead that can be dragged.

const PLOT_UNITS = 1000;
const MOST_TIME_TICKS = 6;

function tickStep(durationS) {
  const decade = 10 ** Math.floor(Math.log10(durationS / MOST_TIME_TICKS));
  return decade * [1, 2, 5, 10].find((factor) => durationS <= decade * factor * MOST_TIME_TICKS);
}

class PowerPlot {
  constructor(run, onSeek) {
    this.durationS = run.summary.duration_s;
    this.box = byId("plot");
    this.lines = byId("plot-lines");
    this.lines.setAttribute("viewBox", `0 0 ${PLOT_UNITS} ${PLOT_UNITS}`);
    this.drawAxes();
    this.paths = ["area", "mean", "trace"].map((name) => addPath(this.lines, name, ""));
    const starts = faultPeriods(run).map(([, startS]) => `M${this.x(startS)} 0V${PLOT_UNITS}`);
    addPath(this.lines, "fault", starts.join(""));
    const follow = () => {
      const source = chosenSource();
      const summary = run.methods.find(({ method }) => method === source) ?? run.summary;
      this.drawPower(run.power_outlines[source], summary.mean_power);
      byId("plot-readout").value =
        `${source}: mean ${percent(summary.mean_power)}, peak ${percent(summary.peak_power)}`;
    };
    byId("sources").addEventListener("change", follow);
    follow();
    this.box.onpointerdown = this.box.onpointermove = (event) => {
      if (event.buttons !== 1) return;
      this.box.setPointerCapture(event.pointerId);
      const { left, width } = this.box.getBoundingClientRect();
      onSeek(((event.clientX - left) / width) * this.durationS);
    };
  }

  movePlayhead(timeS) {
    byId("playhead").style.left = percent(timeS / this.durationS, 3);
  }

  x(timeS) {
    return (timeS / this.durationS) * PLOT_UNITS;
  }

  y(power) {
    return (1 - power) * PLOT_UNITS;
  }

  drawAxes() {
    let grid = "";
    for (const power of [0, 0.25, 0.5, 0.75, 1]) {
      grid += `M0 ${this.y(power)}H${PLOT_UNITS}`;
      const label = this.box.appendChild(element("span", "power-tick", percent(power, 0)));
      label.style.bottom = percent(power);
    }
    const stepS = tickStep(this.durationS);
    for (let tick = 0; tick * stepS <= this.durationS; tick++) {
      const timeS = Number((tick * stepS).toPrecision(6));
      grid += `M${this.x(timeS)} 0V${PLOT_UNITS}`;
      const label = this.box.appendChild(element("span", "time-tick", `${timeS} s`));
      label.style.left = percent(timeS / this.durationS, 3);
    }
    addPath(this.lines, "grid", grid);
  }

  // Steps, since a frame holds its power; a band where one span stands for several frames.
  drawPower(spans, meanPower) {
    const upper = [];
    const lower = [];
    spans.forEach(([startS, least, greatest], index) => {
      for (const timeS of [startS, spans[index + 1]?.[0] ?? this.durationS]) {
        upper.push(`${this.x(timeS)} ${this.y(greatest)}`);
        lower.push(`${this.x(timeS)} ${this.y(least)}`);
      }
    });
    const [area, mean, trace] = this.paths;
    area.setAttribute("d", `M${upper.join("L")}V${PLOT_UNITS}H0z`);
    mean.setAttribute("d", `M0 ${this.y(meanPower)}H${PLOT_UNITS}`);
    trace.setAttribute("d", `M${upper.concat(lower.reverse()).join("L")}z`);
  }
}
