// Reads what client/cli/paper_experiments.cc gathers: request, continuous, chains and agents.

const { request, chains, agents } = data;
const years = (request.horizon.periods * seconds(request.horizon.period)) / 3600 / 8760;
const discount = (1 + request.market.annual_interest_rate) ** -years;
const PRICE = `Price (${CURRENCY})`;
const agentLabel = ({ risk_aversion: aversion }) =>
  aversion > 0 ? `ρ = ${aversion.toExponential()}` : "risk neutral";
const chainWith = (nodes) => chains.find((chain) => chain.nodes === nodes);

function showSummary() {
  heading("The paper's experiments",
    "Section 5 of “Optimal Operation and Valuation of Electricity Storages” by Chancelier, De Lara, " +
    "Pacaud, Pennanen and Perkkiö, run again: a storage traded daily for 30 days, at log-normal " +
    "prices with N Gauss-Hermite nodes.");
  tiles([
    ["Continuous process", money(data.continuous.indifference_price), "the price of 5 MWh, ρ = 1e-4"],
    ...[1, 8, 64].map((nodes) =>
      [`N = ${nodes}`, money(chainWith(nodes).level_dp.indifference_price), "proven to 0.01% on that chain"]),
  ]);
}

function showConvergence() {
  const grid = section("Convergence of SDDP",
    "The paper's lower bound on the cost is the upper bound on the price here. The lower bound on " +
    "the price has no counterpart there.");
  const last = chainWith(64).level_dp.indifference_price;
  const bounds = (title, bound, yScale) => chart(grid, {
    title, x: "Iteration (count)", y: PRICE, yScale,
    xScale: { type: "logarithmic", ...ticksAt([1, 3, 10, 30, 100, 300]) },
    series: chains.map((chain) => ({ label: `N = ${chain.nodes}`, points: boundSeries(chain.sddp.history, bound) })),
  });
  bounds("Upper bounds", "upper_bound", { min: 0, max: 100 * Math.ceil(last / 50) });
  bounds("Upper bounds, enlarged", "upper_bound", { min: Math.floor(0.98 * last), max: Math.ceil(1.05 * last) });
  bounds("Lower bounds", "lower_bound", { min: 0 });
  table(main.appendChild(element("div", "grid")), `Both engines, in ${CURRENCY}`,
    chains.map(({ nodes, sddp, level_dp: level }) => [
      String(nodes), money(sddp.lower_bound), money(sddp.upper_bound), String(sddp.iterations),
      span(sddp.solve_time), money(level.indifference_price), span(level.solve_time),
    ]),
    ["N", "SDDP at least", "at most", "iterations", "time", "LEVEL_DP", "time"]);
}

function showSimulations() {
  const paths = number(chains[0].in_sample.path_count);
  const error = number(chainWith(8).nearest_node.terminal_wealth.standard_error, 1);
  const grid = section("In sample and out of sample",
    `Discounted certainty equivalents over ${paths} paths. Their standard error is about ${error}, ` +
    "but every policy meets the same out-of-sample paths, so those differ by less noise than that.");
  const along = (valueOf) => chains.map((chain) => ({ x: chain.nodes, y: valueOf(chain) }));
  const simulated = (name) => along((chain) => discount * chain[name].terminal_wealth.certainty_equivalent);
  const series = [
    { label: "price on the chain", points: along((chain) => chain.level_dp.indifference_price) },
    { label: "in sample", points: simulated("in_sample") },
    { label: "out of sample, nearest node", points: simulated("nearest_node") },
    { label: "out of sample, interpolated", points: simulated("interpolated") },
  ];
  for (const [title, first] of [["By number of nodes", 0], ["From four nodes on", 2]]) {
    chart(grid, {
      title, x: "N (nodes)", y: `Value (${CURRENCY})`,
      xScale: { type: "logarithmic", ...ticksAt(chains.slice(first).map((chain) => chain.nodes)) },
      series: series.map(({ label, points }) => ({ label, points: points.slice(first), dots: true })),
    });
  }
}

function showValueFunctions() {
  const grid = section("Value functions",
    "What the remaining days are worth, by level, at each node's price. After day 30 nothing is left, so " +
    "the last row shows the level that is carried into it.");
  for (const [period, when] of [[1, "After day 1"], [15, "After day 15"], [29, "Into day 30"]]) {
    for (const chain of chains.filter((each) => each.value_functions)) {
      const curves = chain.value_functions.curves.filter((curve) => curve.period === period);
      chart(grid, {
        title: `${when}, N = ${chain.nodes}`,
        x: "Level (MWh)", y: `Value (${CURRENCY})`, series: valueCurves(curves, "values"),
      });
    }
  }
}

function showWealth() {
  const grid = section("Terminal wealth by risk aversion", "1,000 MWh and N = 8, out of sample.");
  const wealth = agents.map((agent) => agent.wealth.terminal_wealth);
  chart(grid, {
    title: "Densities",
    x: `Terminal wealth (${CURRENCY})`, y: `Paths (% per 1,000 ${CURRENCY})`,
    xScale: { min: -2e4, max: 12e4 },
    series: agents.map((agent, i) =>
      ({ label: agentLabel(agent), points: densityOf(wealth[i].histogram, 1e5), tension: 0.3 })),
  });
  table(grid, `In ${CURRENCY}`,
    wealth.map((of, i) =>
      [agentLabel(agents[i]), ...[of.mean, of.standard_deviation, of.quantiles[0].value, of.cvar, of.minimum].map(money)]),
    ["Agent", "Mean", "Deviation", "5% quantile", "5% CVaR", "Worst"]);
}

function showSensitivities() {
  const grid = section("The price against the storage and the market",
    "Around 1,000 MWh, a speed of 0.2 and σ = 0.39, with N = 8. Power grows with capacity.");
  for (const [name, x] of [
    ["capacity", "Capacity (MWh)"],
    ["speed", "Charging speed (share of capacity a day)"],
    ["volatility", "σ (log price a day)"],
  ]) {
    const series = agents.map((agent) => ({
      label: agentLabel(agent),
      points: agent[name].map(({ value, result }) => ({ x: value, y: result.indifference_price })),
      dots: true,
    }));
    chart(grid, { title: `By ${name}`, x, y: PRICE, series, xScale: { min: 0 } });
  }
}

showSummary();
showConvergence();
showSimulations();
showValueFunctions();
showWealth();
showSensitivities();
