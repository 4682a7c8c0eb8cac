// Keeps the time, at the media's own pace, and takes the buttons, the scrubber and the keys.

class Player {
  constructor(run, onTime) {
    this.shots = run.shots;
    this.durationS = run.summary.duration_s;
    this.onTime = onTime;
    this.timeS = 0;
    this.animation = null;
    const scrubber = byId("scrubber");
    scrubber.max = this.durationS;
    scrubber.oninput = () => this.seek(scrubber.valueAsNumber);
    byId("play").onclick = () => this.toggle();
    byId("back").onclick = () => this.step(-1);
    byId("forward").onclick = () => this.step(1);
    document.addEventListener("keydown", (event) => this.takeKey(event));
  }

  get position() {
    return this.shots.findLastIndex((shot) => shot.time_s <= this.timeS);
  }

  play() {
    let lastMs = null;
    const advance = (nowMs) => {
      this.moveTo((this.timeS + (nowMs - (lastMs ?? nowMs)) / 1000) % this.durationS);
      lastMs = nowMs;
      this.animation = requestAnimationFrame(advance);
    };
    this.animation = requestAnimationFrame(advance);
    byId("play").textContent = "Pause";
  }

  pause() {
    cancelAnimationFrame(this.animation);
    this.animation = null;
    byId("play").textContent = "Play";
  }

  toggle() {
    if (this.animation === null) this.play();
    else this.pause();
  }

  step(count) {
    const position = Math.max(0, Math.min(this.shots.length - 1, this.position + count));
    this.seek(this.shots[position].time_s);
  }

  seek(timeS) {
    this.pause();
    this.moveTo(Math.max(0, Math.min(this.durationS, timeS)));
  }

  moveTo(timeS) {
    this.timeS = timeS;
    byId("scrubber").value = timeS;
    byId("scrubber").ariaValueText = `${timeS.toFixed(2)} s`;
    byId("clock").value = `${timeS.toFixed(2)} / ${this.durationS.toFixed(2)} s`;
    this.onTime(timeS, this.shots[this.position]);
  }

  takeKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    // Keys that mean something to what has the focus are left to it.
    if (event.key === " " && event.target.matches("button, summary")) return;
    if (event.key.length > 1 && event.target.matches("[type=radio], .diagram")) return;
    const flip = (name) => {
      const choices = [...document.getElementsByName(name)];
      choices[(choices.findIndex(({ checked }) => checked) + 1) % choices.length]?.click();
    };
    const stride = event.shiftKey ? 10 : 1;
    const action = {
      " ": () => this.toggle(),
      arrowleft: () => this.step(-stride),
      arrowright: () => this.step(stride),
      home: () => this.seek(0),
      end: () => this.seek(this.durationS),
      l: () => flip("light"),
      c: () => flip("result"),
      b: () => flip("blacks"),
      m: () => flip("source"),
    }[event.key.toLowerCase()];
    if (!action) return;
    event.preventDefault();
    action();
  }
}
