// The calibration page's sections for a model of past days: AUCTION_PRICES and REAL_TIME.

const marketName = (series) => series.auction || "spot";
// The model does not say which auctions are for reserves.
const unitOf = (name) => (name === "spot" ? PER_MWH : `${PER_MWH} or /MW/h`);

function dayModelTiles({ days, step }, diagnostics) {
  const tile = ({ name, mean_error: error, rule_of_thumb_error: rule }) =>
    [`Error in ${name}`, money(error), `the rule of thumb's is ${money(rule)}`];
  return [
    ...(diagnostics?.forecasts ?? []).map(tile),
    diagnostics && days.spread && ["Spot price follows", diagnostics.day_ahead_series || "a forecast", "with a spread around it"],
    diagnostics && ["Prices fitted", number(diagnostics.prices_used, 9), `in steps of ${span(step)}`],
  ];
}

function showRecentDays({ days, step, time_zone }) {
  const periods = Math.max(...days.series.map(({ forecasts }) => forecasts.length));
  const padded = (values) => numbered(Array.from({ length: periods }, (_, i) => values[i] ?? null));
  const grid = section("The latest days",
    "Each day's forecast used only what was known by its gate. The last reaches past the history.");
  timeCharts(grid, clockOf({ start: days.start, period: step, periods, time_zone }), days.series.map((series) => ({
    title: series.auction ? `Price in ${series.auction}` : "Spot price",
    y: `Price (${unitOf(marketName(series))})`,
    series: [
      { label: "came", points: padded(series.prices) },
      { label: days.spread && !series.auction ? "day-ahead" : "forecast", points: padded(series.forecasts), color: COLORS[1], borderWidth: 1.5 },
    ],
  })));
}

function showErrors(forecasts) {
  const grid = section("Errors of the next day's forecast",
    "The mean absolute error. The rule of thumb forecasts the mean of the last seven known days.");
  for (const { name, error_by_hour: byHour, rule_of_thumb_error: rule } of forecasts) {
    chart(grid, {
      title: `Error in ${name}`, y: `Error (${unitOf(name)})`, ...HOURS, yScale: { min: 0 },
      series: [
        { label: "model", points: numbered(byHour, 0) },
        { label: "rule of thumb, over all hours", points: numbered(byHour.map(() => rule), 0), color: GREY, borderDash: [4, 4] },
      ],
    });
  }
  table(grid, `In ${CURRENCY}`,
    forecasts.map((each) => [each.name, ...[each.mean_size, each.mean_error, each.rule_of_thumb_error].map(money)]),
    ["Market", "Mean size of prices", "Model's error", "Rule of thumb's"]);
}

// The odds of each regime's nodes, once the days have forgotten where they began.
function settledOdds(regimes) {
  let odds = regimes[0].spreads.map((_, __, all) => 1 / all.length);
  const stepsPerRegime = Math.max(1, Math.round(stepsPerDay / regimes.length));
  const through = ({ transitions }) => {
    for (let step = 0; step < stepsPerRegime; step++) {
      odds = odds.map((_, to) => odds.reduce((sum, p, from) => sum + p * transitions[from].probabilities[to], 0));
    }
    return odds;
  };
  for (let day = 0; day < 7; day++) regimes.forEach(through);
  return regimes.map(through);
}

function showSpread({ regimes, scale_floor: floor, scale_share: share }) {
  const grid = section("The spread",
    `The spot price is the day-ahead price p plus a node times ${number(floor, 3)} + ${number(share, 3)} × |p|. ` +
    "The outer nodes are the spikes.");
  const nodes = [...regimes[0].spreads.keys()];
  const byHour = (value) => numbered(regimes.map(value), 0, 24 / regimes.length);
  const isOuter = (node) => node === 0 || node === nodes.length - 1;
  chart(grid, {
    title: "Nodes by time of day", y: "Spread (scales)", ...HOURS,
    series: nodes.map((node) => ({
      label: `node ${node + 1}`, points: byHour(({ spreads }) => spreads[node]),
      color: shade(node / Math.max(1, nodes.length - 1)), legend: isOuter(node), borderWidth: isOuter(node) ? 2 : 1,
    })),
  });
  const odds = settledOdds(regimes);
  const outer = (value) => [["lowest node", 0, shade(0)], ["highest node", nodes.length - 1, shade(1)]]
    .map(([label, node, color]) => ({ label, color, points: byHour((regime, i) => 100 * value(node, regime, i)) }));
  chart(grid, { title: "How often a spike comes", y: "Steps (%)", ...HOURS, yScale: { min: 0 }, series: outer((node, _, i) => odds[i][node]) });
  chart(grid, {
    title: "How often it lasts another step", y: "Spikes (%)", ...HOURS, yScale: { min: 0 },
    series: outer((node, { transitions }) => transitions[node].probabilities[node]),
  });
}

// The page's data has one path, the mean of all.
function dayModelCurves({ forecast_days: days, real_time: realTime }) {
  if (realTime) return [["Expected day-ahead price", PER_MWH, realTime.day_ahead_prices]];
  return days.paths[0].series.map((series) =>
    [`Expected price in ${marketName(series)}`, unitOf(marketName(series)), series.forecasts]);
}
