// Reads request (ValueRequest), result (ValueResponse), simulation (SimulateResponse),
// value_functions (ValueFunctionsResponse), a text NAME_failure in place of either of those two,
// and sweeps: [{axis, points: [{point (SweepResponse)}]}].

const { request, result, simulation } = data;
const clock = clockOf(request.horizon);
const storages = [...request.storages, ...(request.agent?.existing_storages ?? [])];

function showPrice() {
  const price = result.indifference_price;
  const bounds = (of) => `${money(of.lower_bound)} to ${money(of.upper_bound)}`;
  const rough = (value) => number(value, 3);
  const power = request.storages.reduce((sum, storage) => sum + storage.discharge_mw, 0);
  const intrinsic = "intrinsic_value" in result;
  heading(`Valuation of ${request.storages.map(storageName).join(", ")}`,
    `${describeHorizon(request.horizon)}. Amounts are in ${data.currency || "the prices' currency"}` +
    `${request.market.annual_interest_rate ? ", and prices are discounted to the horizon's start" : ""}.`);
  const likely = result.model_range;
  tiles(price === "NaN" ? [["Indifference price", "none", "the site needs its storages"]] : [
    likely && ["Likely to earn", `${rough(likely.low)} to ${rough(likely.high)}`, "an 80% range, by how past valuations turned out"],
    ["Indifference price", money(price), `${bounds(result)}, ${words(result.bound_kind)} for the solver alone`],
    intrinsic && ["Intrinsic value", money(result.intrinsic_value), "if prices were their expectations"],
    intrinsic && ["Extrinsic value", money(price - result.intrinsic_value), "what uncertainty adds"],
    result.seller_price && ["Seller's price", money(result.seller_price.price), bounds(result.seller_price)],
    power > 0 && ["Per MW and day", money((24 * price) / power / clock.periods / clock.hours), "of discharging power"],
  ]);
  const points = data.sweeps.flatMap((sweep) => sweep.points.map(({ point }) => ({ sweep, point })));
  warnings([
    ...result.warnings,
    ...(simulation?.warnings ?? []),
    data.simulation_failure && `The simulation stopped ${data.simulation_failure}`,
    data.value_functions_failure && `There are no value functions: ${data.value_functions_failure}`,
    ...points.map(({ sweep, point }) => {
      const doubt = point.error ?? point.result.warnings.find((text) => !result.warnings.includes(text));
      return doubt && `In the sweep, at ${sweep.axis.parameter} ${number(point.values[0])}: ${doubt}`;
    }),
  ]);
}

// The quantiles are the default five.
function bandSeries(band, color, stepped) {
  const mean = { label: "mean", points: numbered(band.mean), color, stepped };
  if (simulation.bands.path_count === 1) return [mean];
  const [lowest, low, , high, highest] = band.quantiles.map((line) => numbered(line.values));
  const edge = { borderWidth: 0, stepped };
  return [
    mean,
    { label: "25%", points: low, legend: false, ...edge },
    { label: "25% to 75%", points: high, fill: "-1", color: `${color}44`, ...edge },
    { label: "5%", points: lowest, legend: false, ...edge },
    { label: "5% to 95%", points: highest, fill: "-1", color: `${color}22`, ...edge },
  ];
}

function showSimulation() {
  const { bands } = simulation;
  const { spot, auctions } = request.market;
  const source = simulation.source === "CHAIN" ? "the chain" : "the continuous process";
  const grid = section("Prices and operation",
    `The policy along ${bands.path_count === 1 ? "one path" : `${number(bands.path_count, 9)} paths`} of ${source}.`);
  const forecast = spot?.forecast_days?.paths[0].series.map((series) => series.auction);
  const standIn = forecast ? !forecast.includes("") && forecast[0] : !spot && auctions.find(isEnergy)?.name;
  timeCharts(grid, clock, [
    {
      title: standIn ? `Price in ${standIn}` : "Spot price",
      y: `Price (${PER_MWH})`,
      series: bandSeries(bands.price, COLORS[0]),
    },
    ...(auctions.length > 0 ? [commitmentsChart(request.market, bands)] : []),
    ...bands.storages.flatMap((band, i) => [
      {
        title: `${storageName(storages[i], i)}: dispatch`,
        y: "Net discharge (MW)",
        series: bandSeries(band.net_discharge_mw, COLORS[1], "middle"),
      },
      {
        title: `${storageName(storages[i], i)}: level at the period's end`,
        y: "Level (MWh)",
        series: bandSeries(band.level_mwh, COLORS[2]),
      },
    ]),
  ]);
}

function showWealth() {
  const wealth = simulation.terminal_wealth;
  const outcomes = section("Terminal wealth",
    `Of the whole site, over ${number(simulation.path_count, 9)} paths: the last cash, plus the ` +
    "final value of what is in store. Any interest is compounded to the horizon's end. The paths " +
    "take the price model as true, so their spread leaves out its error" +
    `${result.model_range ? ", which the range at the top shows" : ""}.`);
  const { edges, counts } = wealth.histogram;
  const middles = counts.map((_, i) => (edges[i] + edges[i + 1]) / 2);
  const shares = counts.map((count) => (100 * count) / simulation.path_count);
  chart(outcomes, {
    title: "Distribution",
    x: `Terminal wealth (${CURRENCY})`,
    y: "Paths (%)",
    xScale: { bounds: "ticks" },
    series: [{ label: "paths", points: pairs(middles, shares), maxBarThickness: 60, ...BARS }],
  });
  table(outcomes, `In ${CURRENCY}`, [
    ["Mean ± standard error", `${money(wealth.mean)} ± ${money(wealth.standard_error)}`],
    ["Standard deviation", money(wealth.standard_deviation)],
    "certainty_equivalent" in wealth && ["Certainty equivalent", money(wealth.certainty_equivalent)],
    [`CVaR: mean of the worst ${percent(wealth.cvar_tail)}`, money(wealth.cvar)],
    ...wealth.quantiles.map((q) => [`${percent(q.probability)} quantile`, money(q.value)]),
  ]);
}

// The nodes at five quantiles of the price.
function typicalCurves(curves) {
  const rising = [...curves].sort((a, b) => a.price - b.price);
  let sum = 0;
  const below = rising.map((curve) => (sum += curve.probability));
  const at = (share) => rising[below.findIndex((mass) => mass >= share * sum)];
  return [...new Set([0.05, 0.25, 0.5, 0.75, 0.95].map(at))];
}

function showValueFunctions() {
  const { curves } = data.value_functions;
  const periods = [...new Set(curves.map((curve) => curve.period))];
  const values = section("Value functions",
    `What the rest of the horizon is worth by the level of ${storageName(storages[0], 0)}, at ` +
    `low to high spot prices (${PER_MWH}), and what one more MWh in store adds.`);
  const slopes = main.appendChild(element("div", "grid"));
  for (const period of periods) {
    const shown = typicalCurves(curves.filter((curve) => curve.period === period));
    const x = "Level (MWh)";
    chart(values, {
      title: `Value after period ${period}`,
      x, y: `Value (${CURRENCY})`, series: valueCurves(shown, "values"),
    });
    chart(slopes, {
      title: `Marginal value after period ${period}`,
      x, y: `Marginal value (${PER_MWH})`, series: valueCurves(shown, "marginal_values_per_mwh"),
    });
  }
}

function volatilityUnit(model) {
  return { IDENTITY: PER_MWH, LOGARITHM: "log price", ASINH: "asinh of price" }[model?.transform];
}

function parameterTitle(name) {
  const suffixes = [["_per_mwh", PER_MWH], ["_mwh", "MWh"], ["_mw", "MW"]];
  const [suffix, unit] = suffixes.find(([end]) => name.endsWith(end)) ?? ["", {
    volatility: `${volatilityUnit(request.market.spot?.mean_reverting)} in a step`,
    risk_aversion: `1/${CURRENCY}`,
    initial_cash: CURRENCY,
    nodes: "count",
    max_cycles_per_day: "count",
  }[name] ?? "share"];
  const [, auction, field] = name.slice(0, name.length - suffix.length).match(/^(?:auctions\.(.*)\.)?(.*)$/);
  const text = words(field) + (auction ? ` of ${auction}` : "");
  return [text, `${text[0].toUpperCase()}${text.slice(1)} (${unit})`];
}

function showSweeps() {
  const grid = section("Sweeps", "The price as one parameter changes and the rest stay.");
  for (const { axis, points } of data.sweeps) {
    const sorted = points.map(({ point }) => point).sort((a, b) => a.values[0] - b.values[0]);
    const along = (field) => sorted.map((p) => ({ x: p.values[0], y: p.result?.[field] ?? null }));
    const [name, x] = parameterTitle(axis.parameter);
    chart(grid, {
      title: `By ${name}`,
      x, y: `Price (${CURRENCY})`, xScale: { bounds: "ticks" },
      series: [
        { label: "indifference price", points: along("indifference_price"), dots: true },
        { label: "intrinsic value", points: along("intrinsic_value"), color: GREY, dots: true },
      ],
    });
  }
}

function showConvergence() {
  const grid = section("Convergence", "The bounds hold for the discretised market.");
  const dots = result.history.length < 30;
  const series = ["lower_bound", "upper_bound"].map((bound) =>
    ({ label: words(bound), points: boundSeries(result.history, bound), dots }));
  chart(grid, {
    title: "Bounds on the price",
    x: "Iteration (count)", y: `Price (${CURRENCY})`, series,
    xScale: { ticks: { precision: 0 }, suggestedMin: 0, suggestedMax: result.iterations + 1 },
  });
  const nodes = result.discretization;
  const second = nodes?.second_factor_nodes > 1 ? ` × ${nodes.second_factor_nodes}` : "";
  table(grid, "Solver", [
    ["Engine", result.engine],
    ["Stopped", words(result.stop_reason)],
    ["Iterations", number(result.iterations, 9)],
    ["Time", span(result.solve_time)],
    ["Gap", `${money(result.upper_bound - result.lower_bound)}, ${words(result.bound_kind)}`],
    nodes && ["Price nodes", `${nodes.nodes}${second}${request.market.spot?.mean_reverting ? `, ${words(nodes.method)}` : ""}`],
    "discretization_error" in result && ["Their estimated error", money(result.discretization_error)],
  ]);
}

function storageRows(storage) {
  const unlessZero = (label, value, unit) => value !== 0 && [label, `${number(value)} ${unit}`];
  return [
    ["Level", `${number(storage.min_mwh)} to ${number(storage.capacity_mwh)} MWh`],
    ["Power in, out", `${number(storage.charge_mw)} MW, ${number(storage.discharge_mw)} MW`],
    ["Efficiency in, out", `${percent(storage.charge_efficiency ?? 1)}, ${percent(storage.discharge_efficiency ?? 1)}`],
    ["Initial level", `${number(storage.initial_mwh)} MWh`],
    unlessZero("Least final level", storage.final_min_mwh, "MWh"),
    "final_max_mwh" in storage && ["Most final level", `${number(storage.final_max_mwh)} MWh`],
    storage.min_mwh_by_period.length > 0 && ["Least level by period", range(storage.min_mwh_by_period, "MWh")],
    storage.capacity_mwh_by_period.length > 0 && ["Most level by period", range(storage.capacity_mwh_by_period, "MWh")],
    storage.charge_from_production_only && ["Charges", "from production only"],
    storage.discharge_to_consumption_only && ["Discharges", "to consumption only"],
    unlessZero("Self-discharge", 100 * storage.self_discharge_per_day, "% a day"),
    unlessZero("Wear", storage.discharge_cost_per_mwh, PER_MWH),
    unlessZero("Final value", storage.final_value_per_mwh, PER_MWH),
    unlessZero("Final value at spot", 100 * storage.final_value_spot_share, "%"),
    "max_cycles_per_day" in storage && ["Cycles a day", `at most ${number(storage.max_cycles_per_day)}`],
    unlessZero("Used on the first day", storage.cycles_used_today, "cycles"),
    storage.availability.length > 0 && ["Availability", range(storage.availability)],
    storage.inflow_mw.length > 0 && ["Inflow", range(storage.inflow_mw, "MW")],
    "max_spill_mw" in storage && ["Spill", `at most ${number(storage.max_spill_mw)} MW`],
  ];
}

function forecastRows({ paths, redraw_probability: redraw }) {
  return [
    ["Prices", request.discretization?.nodes === 1 ? "forecasts, taken as known" : `${paths.length} paths of forecasts, with their errors`],
    ["A new path", `on ${percent(redraw)} of the days`],
    ...paths[0].series.map(({ auction }, i) =>
      [`Forecasts of ${auction || "spot"}`, range(paths.flatMap((path) => path.series[i].forecasts))]),
  ];
}

function realTimeRows(model) {
  return [
    ["Spot prices", "the day-ahead price plus a spread"],
    ["Day-ahead prices", range(model.day_ahead_prices, PER_MWH)],
    ["The spread's scale", range(model.spread_scales, PER_MWH)],
    ["Its nodes", range(model.regimes.flatMap(({ spreads }) => spreads), "scales")],
  ];
}

function spotRows({ mean_reverting: model, markov_chain: given, forecast_days: days, real_time: realTime }) {
  if (days) return forecastRows(days);
  if (realTime) return realTimeRows(realTime);
  if (!model) return [["Spot prices", given ? "a given Markov chain" : "known in advance"]];
  const step = span(model.step ?? request.horizon.period);
  const unit = volatilityUnit(model);
  const { slow_factor: slow, production_factor: production } = model;
  return [
    ["Spot prices", `mean-reverting, ${words(model.transform)}`],
    model.expected_prices.length > 0
      ? ["Expected prices", range(model.expected_prices, PER_MWH)]
      : ["Mean", range(model.mean, unit)],
    model.scale > 0 && ["Scale", `${number(model.scale)} ${PER_MWH}`],
    [`Reversion in ${step}`, percent(model.mean_reversion)],
    [`Volatility in ${step}`, `${number(model.volatility, 4)} ${unit}`],
    model.deviation_scale.length > 0 && ["Deviation scale", range(model.deviation_scale)],
    model.initial_deviation !== 0 && ["Initial deviation", `${number(model.initial_deviation)} ${unit}`],
    slow && ["Slow factor", `reversion ${percent(slow.mean_reversion)}, volatility ${number(slow.volatility)}`],
    production && ["Random production", `${number(production.volatility_mw)} MW a step, correlation ${number(production.correlation)}`],
  ];
}

function marketRows(market) {
  const ahead = market.day_ahead;
  const row = (label, field, unit) => {
    const series = market[`${field}_by_period`];
    return (series.length > 0 || field in market) && [label, range(series.length > 0 ? series : [market[field]], unit)];
  };
  return [
    ...(market.spot ? spotRows(market.spot) : []),
    "spot_limit_mw" in market && ["Spot trade", market.spot_limit_mw ? `at most ${number(market.spot_limit_mw)} MW` : "none"],
    ["Interest", `${percent(market.annual_interest_rate)} a year`],
    row("Fee to buy", "buy_fee_per_mwh", PER_MWH),
    row("Fee to sell", "sell_fee_per_mwh", PER_MWH),
    row("Import limit", "import_limit_mw", "MW"),
    row("Export limit", "export_limit_mw", "MW"),
    market.peak_charge_per_mw > 0 && ["Peak charge", `${number(market.peak_charge_per_mw)} per MW and month`],
    market.peak_charge_per_mw > 0 && ["Peak so far", `${number(market.peak_mw_so_far)} MW`],
    ahead && ["Day-ahead", `${number(ahead.limit_mw)} MW, ${ahead.block_periods ? `blocks of ${ahead.block_periods}` : "daily blocks"}`],
    ahead && ["Gate closure", span(ahead.gate_closure ?? "0s")],
    ahead && ["Day-ahead premium", `${number(ahead.premium_per_mwh)} ${PER_MWH}`],
    ahead?.committed_mw.length > 0 && ["Already committed", range(ahead.committed_mw, "MW")],
  ];
}

function agentRows({ utility = {}, initial_cash = 0, net_production_mw = [], curtailable } = {}) {
  const [kind, parameters] = Object.entries(utility)[0] ?? ["risk neutral", {}];
  const shown = (value) => (Array.isArray(value) ? String(value.length) : number(value));
  return [
    ["Utility", words(kind)],
    ...Object.entries(parameters).map(([name, value]) => [`Its ${words(name)}`, shown(value)]),
    ["Initial cash", `${money(initial_cash)} ${CURRENCY}`],
    net_production_mw.length > 0 && ["Net production", range(net_production_mw, "MW")],
    curtailable && ["Curtailment", "allowed"],
  ];
}

function showAssumptions() {
  const grid = section("Assumptions");
  storages.forEach((storage, i) => {
    const owned = i < request.storages.length ? "" : " (already owned)";
    table(grid, storageName(storage, i) + owned, storageRows(storage));
  });
  table(grid, "Market", marketRows(request.market));
  for (const auction of request.market.auctions) table(grid, `Auction: ${auction.name}`, auctionRows(auction));
  table(grid, "Agent", agentRows(request.agent));
}

showPrice();
if (result.markets.length > 0) showProfitByMarket(result.markets);
if (simulation && request.market.auctions.length > 0) showSharedDay(request.market, storages, simulation.bands, clock);
if (simulation) showSimulation();
if (simulation?.path_count > 1) showWealth();
if (data.value_functions) showValueFunctions();
if (data.sweeps.length > 0) showSweeps();
if (result.history.length > 0) showConvergence();
showAssumptions();
