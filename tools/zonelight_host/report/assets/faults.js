// The faults: their list, and their marks on the timeline.

const standsAt = ({ periods_s: periods }, timeS) =>
  periods.some(([startS, endS]) => startS <= timeS && (endS === null || timeS < endS));

// The periods of the dated faults that fall within the media, as [fault, start, end].
function faultPeriods({ fault_history: faults, summary: { duration_s: durationS } }) {
  return faults
    .filter((fault) => fault.when)
    .flatMap((fault) => fault.periods_s.map(([startS, endS]) => [fault, startS, Math.min(endS ?? durationS, durationS)]))
    .filter(([, startS]) => startS < durationS);
}

function showFaults(run, onSeek) {
  byId("no-faults").hidden = run.fault_history.length > 0;
  byId("fault-key").hidden = run.fault_history.length === 0;
  const periods = faultPeriods(run);
  const share = (timeS) => percent(timeS / run.summary.duration_s, 3);
  for (const [fault, startS, endS] of periods) {
    const bar = element("span", "");
    Object.assign(bar.style, { left: share(startS), width: share(endS - startS) });
    const mark = element("button", "", "▲");
    mark.style.left = share(startS);
    mark.title = mark.ariaLabel = `${startS.toFixed(3)} s: ${fault.what}`;
    // The list has a button for each fault, so the keyboard need not pass through these.
    mark.tabIndex = -1;
    mark.onclick = () => onSeek(startS);
    byId("fault-marks").append(bar, mark);
  }
  for (const fault of run.fault_history) {
    const state = element("span", fault.state === "cleared" ? "label" : "label bad", fault.state);
    const words = element(
      "div",
      "",
      element("p", "", element("strong", "", fault.what), " ", state),
      element("p", "", ...withWholeFigures(`${fault.when} ${fault.answer}`)),
    );
    const item = byId("faults").appendChild(element("li", "", words));
    const first = periods.find(([each]) => each === fault);
    if (!first) continue;
    item.appendChild(element("button", "", "Show")).onclick = () => {
      onSeek(first[1]);
      byId("scrubber").focus({ preventScroll: true });
      byId("light-screen").scrollIntoView({ block: "nearest" });
    };
  }
}
