// A valuation's auctions: what each earns, and how they share the storages over a day.

const isEnergy = (auction) => auction.product === "ENERGY";
const marketColor = (index) => COLORS[index % COLORS.length];
const sumOf = (list, value) => list.reduce((sum, each) => sum + value(each), 0);
const hoursOf = (duration = "0s") => seconds(duration) / 3600;

function showProfitByMarket(markets) {
  const grid = section("Markets",
    "What the whole site expects from each source under the policy. An auction counts with its " +
    "fees and its called energy.");
  const places = markets.map((_, i) => i);
  const name = (place) => markets[place].name;
  chart(grid, {
    title: "Expected profit by market",
    x: "Source (name)", y: `Profit (${CURRENCY})`, xText: name,
    xScale: namedTicks(places.map(name)),
    series: [{ label: "profit", points: pairs(places, markets.map((market) => market.profit)), maxBarThickness: 60, ...BARS }],
  });
  const amount = ({ profit, standard_error: error }) => money(profit) + (error > 0 ? ` ± ${money(error)}` : "");
  table(grid, `In ${CURRENCY}`, [
    ...markets.map((market) => [market.name, amount(market)]),
    ["Whole site", money(sumOf(markets, (market) => market.profit))],
  ]);
}

// The auctions, and then the spot market if the site trades there, each with its mean MW by period.
function positionsOf(market, bands) {
  const positions = market.auctions.map((auction, i) =>
    ({ ...auction, color: marketColor(i), mw: bands.auction_mw[i].mean }));
  if (market.spot_limit_mw === 0) return positions;
  return [...positions, { name: "spot", product: "ENERGY", color: GREY, mw: bands.spot_trade_mw.mean }];
}

function commitmentsChart(market, bands) {
  return {
    title: "Mean position in each market",
    y: "Bought or reserved (MW)",
    series: positionsOf(market, bands).map(({ name, color, mw }) =>
      ({ label: name, points: numbered(mw), color, stepped: "middle", borderWidth: 1.5 })),
  };
}

// The days that can be drawn. Each has its times of day, with the indices of the periods behind
// each. The first is the mean of the others, by the local clock.
function daysOf(clock, periods) {
  const days = new Map();
  const mean = new Map();
  const listIn = (map, key) => map.get(key) ?? map.set(key, []).get(key);
  for (let t = 0; t < periods; t++) {
    const time = clock.time(t + 1);
    listIn(days, clock.date(t + 1)).push([time, [t]]);
    listIn(mean, time).push(t);
  }
  const meanDay = [`the mean of ${days.size} days`, [...mean].sort(([a], [b]) => a.localeCompare(b))];
  return days.size > 1 ? [meanDay, ...days] : [...days];
}

// Bars that stand on each other from `base`, upwards if `sign` is 1. A point's y is its size.
function stackedFrom(base, sign, layers) {
  let edge = base;
  return layers.map(({ values, ...series }) => {
    const from = edge;
    edge = from.map((y, i) => y + sign * values[i]);
    return { ...series, points: values.map((y, x) => ({ x, y, span: [from[x], edge[x]] })), ...SPANS };
  });
}

// `day` turns a series by period into one by time of day. A period's middle is at a whole x.
function dayCharts(positions, storages, bands, day) {
  const ofStorages = (value) => day(bands.price.mean.map((_, t) => sumOf([...storages.keys()], (i) => value(storages[i], t, i))));
  const line = (label, values, more) => ({ label, points: numbered(values, 0), color: "#1c2733", order: -1, ...more });
  const limit = (label, values, legend) => line(label, values, { stepped: "middle", color: GREY, borderDash: [4, 4], legend });
  const reserves = (way, size) => positions
    .filter(({ product }) => product === `RESERVE_${way}` || product === "RESERVE_SYMMETRIC")
    .map((reserve) => ({
      label: reserve.name + (reserve.product === "RESERVE_SYMMETRIC" ? ` (${words(way)})` : ""),
      color: `${reserve.color}bb`,
      values: day(reserve.mw).map((mw) => mw * size(reserve)),
    }));

  const flow = ofStorages((_, t, i) => bands.storages[i].net_discharge_mw.mean[t]);
  const power = (field, sign) => ofStorages((storage, t) => sign * storage[field] * (storage.availability[t] ?? 1));
  const headroom = (reserve) => reserve.headroom_factor ?? 1;

  const level = ofStorages((_, t, i) => bands.storages[i].level_mwh.mean[t]);
  const bound = (field) => ofStorages((storage, t) => storage[`${field}_by_period`][t] ?? storage[field]);
  const [lowest, highest] = [bound("min_mwh"), bound("capacity_mwh")];
  // The bands do not say which storage holds a reserve, so the one that needs least stands in.
  const into = Math.min(...storages.map((storage) => storage.charge_efficiency ?? 1));
  const outOf = Math.max(...storages.map((storage) => storage.discharge_efficiency ?? 1));

  const zero = flow.map(() => 0);
  const trades = (sign) => positions.filter(isEnergy).map(({ name, color, mw }) => ({
    label: `${name} (${sign > 0 ? "sold" : "bought"})`,
    color: color + (sign > 0 ? "" : "88"),
    values: day(mw).map((bought) => Math.max(0, -sign * bought)),
  }));
  return [
    {
      title: "Power: the reserves on either side of the dispatch",
      y: "Discharge (MW)",
      series: [
        line("net discharge", flow, { stepped: "middle" }),
        ...stackedFrom(flow, 1, reserves("UP", headroom)),
        ...stackedFrom(flow, -1, reserves("DOWN", headroom)),
        limit("limits", power("discharge_mw", 1), true),
        limit("charging limit", power("charge_mw", -1), false),
      ],
    },
    {
      title: "Level: the energy and the room that the reserves keep",
      y: "Level (MWh)",
      series: [
        line("level", level, { points: numbered(level, 0.5) }),
        ...stackedFrom(lowest, 1, reserves("UP", (reserve) => hoursOf(reserve.sustain) / outOf)),
        ...stackedFrom(highest, -1, reserves("DOWN", (reserve) => hoursOf(reserve.sustain) * into)),
        limit("limits", highest, true),
        limit("lowest level", lowest, false),
      ],
    },
    {
      title: "Energy: where it is sold and bought",
      y: "Sold (MW)",
      series: [...stackedFrom(zero, 1, trades(1)), ...stackedFrom(zero, -1, trades(-1))],
    },
  ].filter(({ series }) => series.length > 0);
}

function showSharedDay(market, storages, bands, clock) {
  const grid = section("How the markets share a day",
    "A reserve keeps power free beside the dispatch, with its headroom, and energy or room for as " +
    `long as it must be sustained.${bands.path_count > 1 ? " All are means over the paths." : ""}` +
    `${storages.length > 1 ? " The storages are added up, and the level shows the least that the reserves need." : ""}`);
  const days = daysOf(clock, bands.price.mean.length);
  const menu = element("select", "", ...days.map(([name], i) => new Option(name, i)));
  let drawn = [];
  menu.onchange = () => {
    const [, times] = days[menu.value];
    const day = (series) => times.map(([, periods]) => sumOf(periods, (t) => series[t]) / periods.length);
    const xText = (x) => times[Math.round(x) % times.length][0];
    const marked = [...times.keys()].filter((place) => place % Math.ceil(times.length / 12) === 0);
    const xScale = { ...ticksAt(marked.map((place) => place - 0.5), xText), offset: false, min: -0.5, max: times.length - 0.5 };
    drawn.forEach((old) => old.destroy());
    grid.replaceChildren();
    drawn = dayCharts(positionsOf(market, bands), storages, bands, day).map((options) =>
      chart(grid, { x: `Time of day (${clock.zone})`, wide: true, xText, xScale, ...options }));
  };
  menu.onchange();
  if (days.length > 1) grid.before(element("label", "", "Show ", menu));
}

function auctionRows(auction) {
  const unit = isEnergy(auction) ? PER_MWH : `${CURRENCY}/MW/h`;
  const days = hoursOf(auction.day_start) > 0 ? `days from ${span(auction.day_start)}` : "days";
  return [
    ["Product", words(auction.product)],
    ["Blocks", auction.block_periods ? `${auction.block_periods} periods` : days],
    ["Gate", hoursOf(auction.gate_closure) > 0 ? `${span(auction.gate_closure)} before a block` : "as a block starts"],
    hoursOf(auction.product_length) > 0 && ["Slots", span(auction.product_length)],
    ["Prices", auction.prices.length > 0 ? range(auction.prices, unit) : "from the price model"],
    auction.min_bid_mw > 0 && ["Smallest bid", `${number(auction.min_bid_mw)} MW`],
    auction.lot_mw > 0 && ["Lots", `${number(auction.lot_mw)} MW`],
    "limit_mw" in auction && ["Limit", `${number(auction.limit_mw)} MW`],
    auction.committed_mw.length > 0 && ["Already committed", range(auction.committed_mw, "MW")],
    ...(isEnergy(auction) ? [
      ["Backed", auction.backed ?? true ? "yes" : "no"],
      auction.fee_per_mwh !== 0 && ["Fee", `${number(auction.fee_per_mwh)} ${PER_MWH}`],
    ] : [
      hoursOf(auction.sustain) > 0 && ["Sustained for", span(auction.sustain)],
      ["Headroom factor", number(auction.headroom_factor ?? 1)],
      ["Called", percent(auction.called_share)],
      auction.called_margin_per_mwh !== 0 && ["Margin on calls", `${number(auction.called_margin_per_mwh)} ${PER_MWH}`],
    ]),
  ];
}
