// What every page is built from. Text reaches the page only as text nodes, never as markup.

const data = JSON.parse(document.getElementById("data").textContent);
const main = document.querySelector("main");
const CURRENCY = data.currency || "currency";
const PER_MWH = `${CURRENCY}/MWh`;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function number(value, digits = 5) {
  return (value + 0).toLocaleString("en-US", { maximumSignificantDigits: digits });
}
function money(value) {
  if (Math.abs(value) < 10) return number(Math.abs(value) < 1e-9 ? 0 : value, 4);
  const decimals = Math.abs(value) < 1e6 ? 2 : 0;
  return value.toLocaleString("en-US", {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
}
const percent = (share) => `${number(100 * share, 3)}%`;
const words = (name) => name.toLowerCase().replaceAll("_", " ");
const seconds = (duration) => parseFloat(duration);
function range(values, unit = "") {
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  return `${number(low)}${high > low ? ` to ${number(high)}` : ""} ${unit}`;
}
function span(duration) {
  const length = seconds(duration);
  const units = [[172800, 86400, "days"], [3600, 3600, "h"], [60, 60, "min"], [1, 1, "s"]];
  const [, size, unit] = units.find(([least]) => length >= least) ?? [0, 0.001, "ms"];
  return `${number(length / size, 3)} ${unit}`;
}

// When each period of a horizon starts, on its own clock. Periods count from 1.
function clockOf(horizon) {
  const step = 1000 * seconds(horizon.period);
  const start = Date.parse(horizon.start ?? "1970-01-01T00:00:00Z");
  let zone = horizon.time_zone || "UTC";
  try {
    new Intl.DateTimeFormat("en-GB", { timeZone: zone });
  } catch {
    zone = "UTC"; // The browser's list of zones can be older than the server's.
  }
  const writer = (options) => {
    const format = new Intl.DateTimeFormat("en-GB", { timeZone: zone, ...options });
    return (period) => format.format(start + (period - 1) * step);
  };
  const day = { day: "numeric", month: "short" };
  const time = { hour: "2-digit", minute: "2-digit" };
  return {
    zone,
    periods: horizon.periods,
    hours: step / 3.6e6,
    day: writer(day),
    time: writer(time),
    date: writer({ ...day, year: "numeric" }),
    full: writer({ weekday: "short", ...day, year: "numeric", ...time }),
  };
}

function describeHorizon(horizon) {
  const clock = clockOf(horizon);
  return `${number(horizon.periods, 9)} periods of ${span(horizon.period)} ` +
    `from ${clock.full(1)} (${clock.zone})`;
}

const storageName = (storage, index) => storage.name || `Storage ${index + 1}`;

function heading(title, subtitle) {
  document.title = title;
  main.append(element("h1", "", title), element("p", "", subtitle));
  if (data.price_unit) main.append(element("p", "", `Price files were read in ${data.price_unit}.`));
}

// Each tile is [label, figure, remark].
function tiles(list) {
  const tile = ([label, figure, remark]) =>
    element("div", "tile", label, element("b", "", figure), element("small", "", remark));
  main.append(element("div", "tiles", ...list.filter(Boolean).map(tile)));
}

function warnings(list) {
  const all = [...(data.prices?.warnings ?? []), ...list];
  const items = [...new Set(all.filter(Boolean))].map((text) => element("li", "", text));
  if (items.length) main.append(element("ul", "warnings", ...items));
}

// Gives the grid that the section's charts and tables go in.
function section(title, explanation) {
  main.append(element("h2", "", title));
  if (explanation) main.append(element("p", "", explanation));
  return main.appendChild(element("div", "grid"));
}

// Rows that are false are left out.
function table(grid, title, rows, headings) {
  const row = (cells, all) =>
    element("tr", "", ...cells.map((text, i) => element(all || i === 0 ? "th" : "td", "", text)));
  const made = element("table", "", element("caption", "", title));
  if (headings) made.append(row(headings, true));
  made.append(...rows.filter(Boolean).map((cells) => row(cells, false)));
  grid.append(element("div", "sheet", made));
}
