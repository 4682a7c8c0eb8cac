// Reads the run's data and starts the page.

const run = JSON.parse(byId("data").textContent);

showHeading(run);
showHeadlines(run);
showDimming(run);
showMethods(run);
showFrameCounts(run);
showFaults(run);
showSmallPrint(run);

if (run.shots.length) {
  const panes = new Panes(run);
  const plot = new PowerPlot(run, (timeS) => player.seek(timeS));
  const player = new Player(run, (timeS, shot) => {
    plot.movePlayhead(timeS);
    panes.show(shot);
  });
  player.moveTo(0);
} else {
  byId("player").hidden = true;
  byId("no-pictures").hidden = false;
}
