// Charts on Chart.js. A series is {label, points: [{x, y}]} and any of its dataset options.

const COLORS = ["#1f6fb2", "#d9730d", "#2a9d6f", "#b5446e", "#7a5bb5", "#8a6d3b", "#5b6875"];
const GREY = "#8a96a3";
Chart.defaults.animation = false;
Chart.defaults.color = "#44515e";
Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;

const pairs = (xs, ys) => ys.map((y, i) => ({ x: xs[i], y }));
const numbered = (ys, first = 1, step = 1) => ys.map((y, i) => ({ x: first + i * step, y }));

// From blue through grey to orange, as `share` goes from 0 to 1.
function shade(share) {
  return `hsl(${share < 0.5 ? 208 : 27}, ${10 + 150 * Math.abs(share - 0.5)}%, 45%)`;
}

// A spreadsheet would run text that starts like a formula, so such text gets an apostrophe.
function csvOf(xTitle, yTitle, series, xText) {
  const cell = (value) =>
    typeof value === "string"
      ? `"${value.replace(/^(?=\s*[=+\-@]|[\t\r])/, "'").replaceAll('"', '""')}"`
      : value ?? "";
  const rows = series.flatMap(({ label, points }) =>
    points.map(({ x, y }) => [label, xText ? xText(x) : x, y]));
  return [["series", xTitle, yTitle], ...rows].map((row) => `${row.map(cell)}\r\n`).join("");
}

function csvButton(title, text) {
  const button = element("button", "", "CSV");
  button.onclick = () => {
    const link = element("a");
    link.href = URL.createObjectURL(new Blob(["\ufeff", text()], { type: "text/csv" }));
    link.download = `${title.toLowerCase().replace(/[^a-z0-9]+/g, "-")}.csv`;
    link.click();
  };
  return button;
}

function datasetOf({ points, color, dots, legend = true, ...options }, index) {
  color ??= COLORS[index % COLORS.length];
  return {
    data: points,
    legend,
    borderColor: color,
    backgroundColor: color,
    borderWidth: options.type === "bar" ? 0 : 2,
    pointRadius: dots || points.length === 1 ? 3 : 0,
    ...options,
  };
}

// `x` and `y` are the axes' titles, with units. `xText` names an x; `xScale` adds to its options.
function chart(grid, { title, x, y, series, wide, xText, xScale = {}, yScale = {} }) {
  const canvas = element("canvas");
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", `${title}: ${y} against ${x}`);
  const caption = element("figcaption", "", csvButton(title, () => csvOf(x, y, series, xText)), title);
  grid.append(element("figure", wide ? "wide" : "", caption, element("div", "plot", canvas)));
  const axis = (text, more) => ({
    type: "linear",
    title: { display: true, text },
    grid: { color: "#edf0f3", offset: false },
    ...more,
  });
  return new Chart(canvas, {
    type: "line",
    data: { datasets: series.map(datasetOf) },
    options: {
      locale: "en-US",
      maintainAspectRatio: false,
      interaction: { mode: "nearest", intersect: false },
      scales: { x: axis(x, { bounds: "data", ...xScale }), y: axis(y, yScale) },
      plugins: {
        legend: {
          display: series.length > 1,
          onClick: null,
          labels: { boxWidth: 12, filter: (item, all) => all.datasets[item.datasetIndex].legend },
        },
        tooltip: { callbacks: { title: ([item]) => (xText ?? number)(item.parsed.x) } },
      },
    },
  });
}

// An x axis with a tick at each of `values` and nowhere else.
function ticksAt(values, text = String) {
  return {
    afterBuildTicks: (scale) => (scale.ticks = values.map((value) => ({ value }))),
    ticks: { callback: text, maxRotation: 0 },
  };
}

// An x axis with a tick for each of `names`, from 0, none of them skipped.
function namedTicks(names) {
  const axis = ticksAt([...names.keys()], (place) => names[place]);
  return { ...axis, ticks: { ...axis.ticks, autoSkip: false, maxRotation: 60 } };
}

function timeScale(clock) {
  const spacing = (scale) => {
    const wanted = ((scale.max - scale.min) * clock.hours) / Math.max(2, scale.chart.width / 110);
    return [0.25, 1, 2, 3, 6, 12, 24, 48, 168, 336, 720].find((hours) => hours >= wanted) ?? wanted;
  };
  return {
    afterBuildTicks(scale) {
      const step = Math.max(1, Math.round(spacing(scale) / clock.hours));
      // The ticks are counted from a midnight, so that a day's label stands at its start.
      let midnight = scale.min;
      while (midnight < scale.max && clock.day(midnight) === clock.day(midnight - 1)) midnight++;
      const first = scale.min + ((midnight - scale.min) % step);
      const count = Math.floor((scale.max - first) / step) + 1;
      scale.ticks = Array.from({ length: count }, (_, i) => ({ value: first + i * step }));
    },
    ticks: {
      maxRotation: 0,
      callback(period) {
        const hours = Math.max(spacing(this), clock.hours);
        if (hours < 24) return [clock.time(period), clock.day(period)];
        return hours < 720 ? clock.day(period) : clock.date(period);
      },
    },
  };
}

// Charts whose series have a point for each period. On a long horizon they share a menu that
// picks the stretch to show.
function timeCharts(grid, whole, charts) {
  const clock = { ...whole, periods: charts[0].series[0].points.length };
  const abridged = clock.periods < whole.periods;
  if (abridged) grid.before(element("p", "", `The page holds the first ${number(clock.periods, 9)} periods.`));
  const made = charts.map((options) =>
    chart(grid, { x: `Time (${clock.zone})`, wide: true, xText: clock.full, xScale: timeScale(clock), ...options }));
  const stretch = Math.min(700, Math.max(168, Math.round(168 / clock.hours)));
  if (clock.periods <= 1.5 * stretch) return;
  const menu = element("select");
  for (let first = 1; first <= clock.periods; first += stretch) {
    const last = Math.min(first + stretch - 1, clock.periods);
    menu.add(new Option(`${clock.date(first)} to ${clock.date(last)}`, [first - 1, last]));
  }
  menu.add(new Option(abridged ? "all of these" : "the whole horizon", [0, clock.periods]));
  menu.onchange = () => made.forEach((drawn, i) => {
    const range = menu.value.split(",").map(Number);
    drawn.data.datasets.forEach((set, k) => (set.data = charts[i].series[k].points.slice(...range)));
    drawn.update();
  });
  menu.onchange();
  grid.before(element("label", "", "Show ", menu));
}

// The density of a histogram, at the middle of each bin.
function densityOf({ edges, counts }, scale = 1) {
  const paths = counts.reduce((sum, count) => sum + count);
  return counts.map((count, i) => ({
    x: (edges[i] + edges[i + 1]) / 2,
    y: (scale * count) / paths / (edges[i + 1] - edges[i]),
  }));
}

const BARS = { type: "bar", barPercentage: 0.94, categoryPercentage: 1 };
// Bars that each reach over their point's `span`, [from, to].
const SPANS = { ...BARS, barPercentage: 1, grouped: false, parsing: { xAxisKey: "x", yAxisKey: "span" } };

function valueCurves(curves, field) {
  return curves.map((curve, i) => ({
    label: `at ${number(curve.price, 3)}`,
    points: pairs(curve.levels_mwh, curve[field]),
    color: shade(curves.length > 1 ? i / (curves.length - 1) : 0),
  }));
}

function boundSeries(history, bound) {
  return history.filter((entry) => bound in entry).map((e) => ({ x: e.iteration, y: e[bound] }));
}
