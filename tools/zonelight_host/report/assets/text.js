// Builds elements and formats figures. Names go in as text nodes, never as markup.

const byId = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function addPath(svg, className, outline) {
  const path = document.createElementNS(svg.namespaceURI, "path");
  path.setAttribute("class", className);
  path.setAttribute("d", outline);
  return svg.appendChild(path);
}

const ABSENT = "–";

const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

const percent = (part, digits = 1) => (part === null ? ABSENT : `${(part * 100).toFixed(digits)}%`);

const methodName = ({ method, psnr_asked_db: askedDb }) =>
  askedDb === null ? method : `${method} at ${askedDb} dB`;

function current(milliamps) {
  if (milliamps === null) return ABSENT;
  return milliamps < 1000 ? `${milliamps.toFixed(0)} mA` : `${(milliamps / 1000).toFixed(2)} A`;
}

function decibels(psnrDb, ceilingDb) {
  if (psnrDb === null) return ABSENT;
  return psnrDb >= ceilingDb ? `≥ ${ceilingDb} dB` : `${psnrDb.toFixed(1)} dB`;
}
