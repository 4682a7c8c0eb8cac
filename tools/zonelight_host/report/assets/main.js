// Reads the run's data and starts the page.

const run = JSON.parse(byId("data").textContent);

let player = null;

showHeading(run);
showConclusion(run);
showHeadlines(run);
showMethods(run);
showFrameCounts(run);
showFaults(run, (timeS) => player.seek(timeS));
showSmallPrint(run);

if (run.shots.length) {
  const panes = new Panes(run);
  const plot = new PowerPlot(run, (timeS) => player.seek(timeS));
  player = new Player(run, (timeS, shot) => {
    plot.movePlayhead(timeS);
    panes.moveTo(timeS, shot);
  });
  player.moveTo(0);
} else {
  byId("player").hidden = true;
  byId("no-pictures").hidden = false;
}
