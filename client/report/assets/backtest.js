// Reads request (ValueRequest) and backtest (BacktestResponse, with its dispatch).

const { request, backtest } = data;
const { months, dispatch } = backtest;
const auctions = request.market?.auctions ?? [];
const clock = clockOf(backtest.horizon);
const STRATEGIES = [
  ["model", "profit", COLORS[0]],
  ["rule of thumb", "rule_of_thumb_profit", COLORS[1]],
  ["perfect foresight", "perfect_foresight_profit", GREY],
];

function showProfit() {
  const captured = (field) => (field in backtest ? `${percent(backtest[field])} of perfect foresight` : "");
  heading(`Backtest of ${request.storages.map(storageName).join(", ")}`,
    `${describeHorizon(backtest.horizon)}, with the ${words(backtest.calibration.method)} method ` +
    `and no look-ahead. Amounts are in ${data.currency || "the prices' currency"}.`);
  tiles([
    ["Profit", money(backtest.profit), captured("captured_share")],
    ["Rule of thumb", money(backtest.rule_of_thumb_profit), captured("rule_of_thumb_share")],
    ["Perfect foresight", money(backtest.perfect_foresight_profit), "with every price known"],
    ["Predicted", money(backtest.predicted_profit), "by the model, month by month"],
    ["Cycles", number(backtest.cycles, 4), `${number((24 * backtest.cycles) / clock.periods / clock.hours, 3)} a day`],
  ]);
  warnings(backtest.warnings);
}

function showMonths() {
  const xText = (index) => months[index].month;
  const byMonth = (title, y, list) => ({
    title, y, xText, x: `Month (${clock.zone})`, xScale: ticksAt([...months.keys()], xText),
    series: list.map(([label, field, color]) =>
      ({ label, color, type: "bar", maxBarThickness: 60, points: numbered(months.map((m) => m[field]), 0) })),
  });
  const profit = `Profit (${CURRENCY})`;
  const grid = section("Profit",
    "The rule of thumb plans each day together with the next, on the mean day of the last seven.");
  chart(grid, byMonth("By month", profit, STRATEGIES));
  let sum = 0;
  chart(grid, {
    title: `Accumulated by the model${dispatch.length < clock.periods ? ", in the first periods" : ""}`,
    x: `Time (${clock.zone})`, y: profit, xText: clock.full, xScale: timeScale(clock),
    series: [{ label: "model", points: numbered(dispatch.map((period) => (sum += period.profit))) }],
  });

  const predictions = section("Predicted against what came", "Each month as the model saw it when it began.");
  const against = (came, predicted) => [["came", came, COLORS[0]], ["predicted", predicted, COLORS[2]]];
  chart(predictions, byMonth("Profit", profit, against("profit", "predicted_profit")));
  chart(predictions, byMonth("Mean price", `Price (${PER_MWH})`, against("mean_price", "predicted_mean_price")));
}

function showMarkets() {
  const names = backtest.markets.map(({ name }) => name);
  const profitIn = (markets, name) => markets.find((each) => each.name === name)?.profit ?? 0;
  const y = `Profit (${CURRENCY})`;
  const grid = section("Markets", "Where the profit came from. An auction counts with its fees and its called energy.");
  chart(grid, {
    title: "Profit by market", x: "Source (name)", y, xText: (place) => names[place], xScale: namedTicks(names),
    series: STRATEGIES.map(([label, field, color]) =>
      ({ label, color, type: "bar", maxBarThickness: 60, points: numbered(backtest.markets.map((market) => market[field]), 0) })),
  });
  const row = (name, amounts) => [name, ...STRATEGIES.map(([, field]) => money(amounts[field]))];
  table(grid, `In ${CURRENCY}`, [...backtest.markets.map((market) => row(market.name, market)), row("All", backtest)],
    ["Market", "Model", "Rule of thumb", "Perfect foresight"]);
  const xText = (index) => months[index].month;
  chart(main.appendChild(element("div", "grid")), {
    title: "The model's profit by month and market", x: `Month (${clock.zone})`, y, xText,
    xScale: { ...ticksAt([...months.keys()], xText), stacked: true }, yScale: { stacked: true },
    series: names.map((label, i) => ({
      label, type: "bar", maxBarThickness: 60, color: COLORS[i % COLORS.length] + (i < COLORS.length ? "" : "77"),
      points: numbered(months.map((month) => profitIn(month.markets, label)), 0),
    })),
  });
}

function showPositions() {
  const shown = dispatch.filter((period) => period.deliveries.length > 0);
  const line = (label, valueOf) => ({ label, points: numbered(shown.map(valueOf)), stepped: "middle", borderWidth: 1.5 });
  const lines = (field) => auctions.map(({ name }, i) => line(name, (period) => period.deliveries[i][field]));
  const spot = request.market.spot_limit_mw === 0 ? [] : [line("spot", (period) => period.spot_trade_mwh / clock.hours)];
  timeCharts(section("Auctions"), clock, [
    { title: "Position in each market", y: "Bought or reserved (MW)", series: [...lines("quantity_mw"), ...spot] },
    { title: "Price in each auction", y: `Price (${PER_MWH} or /MW/h)`, series: lines("price") },
  ]);
}

function showDispatch() {
  const series = (label, valueOf, more) => ({ label, points: numbered(dispatch.map(valueOf)), ...more });
  const netMw = (period) => (period.discharge_mwh - period.charge_mwh) / clock.hours;
  const standIn = request.market?.spot_limit_mw === 0 && (auctions.find(({ product }) => product === "ENERGY") ?? auctions[0]);
  const grid = section("Dispatch",
    `On average, a price came ${money(backtest.mean_forecast_error)} ${PER_MWH} from what was expected.`);
  timeCharts(grid, clock, [
    {
      title: standIn ? `Price in ${standIn.name}` : "Spot price", y: `Price (${PER_MWH})`,
      series: [
        series("came", (period) => period.price ?? null),
        series("expected", (period) => period.expected_price, { color: GREY }),
      ],
    },
    { title: "Dispatch", y: "Net discharge (MW)", series: [series("net discharge", netMw, { color: COLORS[1], stepped: "middle" })] },
    { title: "Level at the period's end", y: "Level (MWh)", series: [series("level", (period) => period.level_mwh, { color: COLORS[2] })] },
  ]);
}

function showTable() {
  const fields = [...STRATEGIES.map(([, field]) => field), "predicted_profit", "cycles", "mean_price"];
  table(section("Months"), `In ${CURRENCY}`,
    months.map((month) => [month.month, ...fields.map((field) => money(month[field]))]),
    ["Month", "Model", "Rule of thumb", "Perfect foresight", "Predicted", "Cycles", "Mean price per MWh"]);
}

showProfit();
showMonths();
if (auctions.length > 0) showMarkets();
if (auctions.length > 0) showPositions();
showDispatch();
showTable();
