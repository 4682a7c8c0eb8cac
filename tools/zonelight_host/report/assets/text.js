// Builds elements and formats figures. Names go in as text nodes, never as markup.

const byId = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

// The parts of a sentence, such that no line ends between a number and its unit.
const withWholeFigures = (text) =>
  text.split(/([\d.]+ (?:m?s|dB)\b)/).map((part, index) => (index % 2 ? element("span", "figure", part) : part));

function addPath(svg, className, outline) {
  const path = document.createElementNS(svg.namespaceURI, "path");
  path.setAttribute("class", className);
  path.setAttribute("d", outline);
  return svg.appendChild(path);
}

const ABSENT = "–";

const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

const percent = (part, digits = 1) => (part === null ? ABSENT : `${(part * 100).toFixed(digits)}%`);

function methodName({ method, psnr_asked_db: askedDb, strength }) {
  if (askedDb !== null) return `${method} at ${askedDb} dB`;
  return strength ? `${method}, ${strength} strength` : method;
}

// All currents of a page have one unit, which the largest decides.
function current(milliamps, fullMilliamps) {
  if (milliamps === null) return ABSENT;
  return fullMilliamps < 1000 ? `${milliamps.toFixed(0)} mA` : `${(milliamps / 1000).toFixed(2)} A`;
}

function decibels(psnrDb, ceilingDb) {
  if (psnrDb === null) return ABSENT;
  return psnrDb >= ceilingDb ? `over ${ceilingDb} dB` : `${psnrDb.toFixed(1)} dB`;
}

const COLORS = ["red", "green", "blue"];

const bytesOf = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));

// The board, or the method whose light the player shows.
const chosenSource = () => document.querySelector("[name=source]:checked")?.value ?? "board";

// Gives an element the arrow keys, as steps across and down, and keeps them from the player.
function onArrows(target, step) {
  const steps = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  target.onkeydown = (event) => {
    if (!steps[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    event.stopPropagation();
    step(...steps[event.key]);
  };
}
