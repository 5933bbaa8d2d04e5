// Reads calibration (CalibrateResponse).

const { model, diagnostics, horizon, spot } = data.calibration;
const stepHours = seconds(model.step) / 3600;
const stepsPerDay = Math.round(24 / stepHours);
const UNIT = { IDENTITY: PER_MWH, LOGARITHM: "log price", ASINH: "asinh of price" }[model.transform];
const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const HOURS = { x: `Time of day (hours, ${model.time_zone || "UTC"})`, xScale: { ticks: { stepSize: 3 } } };

function showFit() {
  const end = clockOf({ start: model.history_end, period: model.step, time_zone: model.time_zone });
  heading("Calibration",
    `The ${words(model.method)} method${model.days ? "" : ` with the ${words(model.transform)} transform`}, on prices ` +
    `every ${span(model.step)} until ${end.full(1)} (${end.zone}).`);
  tiles(model.days ? dayModelTiles(model, diagnostics) : [
    ["Mean reversion", percent(model.mean_reversion),
      `in a step${diagnostics?.half_life ? `; half-life ${span(diagnostics.half_life)}` : ""}`],
    ["Volatility", number(model.volatility, 4), `${UNIT} in a step`],
    diagnostics && ["Seasonal share", percent(diagnostics.seasonal_share), "of the prices' variance"],
    diagnostics && ["Excess kurtosis", number(diagnostics.residual_excess_kurtosis, 3), "0 if the shocks were normal"],
    diagnostics && ["Prices fitted", number(diagnostics.prices_used, 9), `${diagnostics.prices_left_out} left out`],
  ]);
  warnings(data.calibration.warnings);
}

function showPatterns() {
  const grid = section("Seasonal patterns",
    `Their sum${model.annual_pattern.length > 1 ? "" : `, plus ${number(model.annual_pattern[0])} ${UNIT},`} ` +
    "is the level that prices revert to.");
  const y = `Level (${UNIT})`;
  if (model.annual_pattern.length > 1) {
    const series = [{ label: "level", points: numbered(model.annual_pattern) }];
    chart(grid, { title: "By week of the year", x: "Week (ISO number)", y, series, xScale: ticksAt([1, 13, 26, 39, 52]) });
  }
  if (model.weekly_pattern.some((level) => level !== 0)) {
    const xText = (day) => WEEKDAYS[day];
    chart(grid, {
      title: "By weekday", x: "Weekday (local)", y, xText, xScale: ticksAt([...WEEKDAYS.keys()], xText),
      series: [{ label: "level", points: numbered(model.weekly_pattern, 0), type: "bar" }],
    });
  }
  const days = model.daily_pattern.length > stepsPerDay ? WEEKDAYS : ["level"];
  const series = [];
  days.forEach((label, day) => {
    const levels = model.daily_pattern.slice(day * stepsPerDay, (day + 1) * stepsPerDay);
    const alike = series.find(({ points }) => points.every((point, i) => point.y === levels[i]));
    if (alike) alike.label += `, ${label}`;
    else series.push({ label, points: numbered(levels, 0, stepHours) });
  });
  chart(grid, { title: "By time of day", y, series, ...HOURS });
  if (model.deviation_scale.length > 0) {
    const points = numbered(model.deviation_scale, 0, stepHours);
    chart(grid, { title: "Size of deviations", y: "Scale (multiple)", series: [{ label: "scale", points }], ...HOURS });
  }
}

function showMonths() {
  const grid = section("Far from the history",
    "The weekday and time-of-day patterns give way to each month's own, by half every " +
    `${span(model.pattern_half_life)}.`);
  const format = new Intl.DateTimeFormat("en-GB", { month: "short", timeZone: "UTC" });
  const series = Array.from({ length: 12 }, (_, month) => {
    const onDay = (day, step) => model.monthly_patterns[(7 * month + day) * stepsPerDay + step];
    const levels = Array.from({ length: stepsPerDay }, (_, step) =>
      WEEKDAYS.reduce((sum, _, day) => sum + onDay(day, step), 0) / 7);
    return {
      label: format.format(Date.UTC(2001, month)),
      points: numbered(levels, 0, stepHours),
      color: shade(1 - Math.abs(month - 6) / 6),
    };
  });
  chart(grid, { title: "Each month's mean day", y: `Level (${UNIT})`, series, ...HOURS });
}

function showResiduals() {
  const grid = section("Residuals",
    "If the model were right, its shocks would be normal and have no autocorrelation.");
  const bins = (field) =>
    diagnostics.residual_histogram.map((bin) => ({ x: (bin.low + bin.high) / 2, y: bin[field] }));
  chart(grid, {
    title: "Shocks",
    x: "Shock (standard deviations)", y: "Steps (count)", xScale: { bounds: "ticks" },
    series: [
      { label: "if normal", points: bins("normal_count"), color: COLORS[1] },
      { label: "observed", points: bins("count"), color: COLORS[0], ...BARS },
    ],
  });
  const byLag = (values) => numbered(values, stepHours, stepHours);
  const { deviation_autocorrelation: deviations, residual_autocorrelation: shocks } = diagnostics;
  const modelled = deviations.map((_, i) => (1 - model.mean_reversion) ** (i + 1));
  chart(grid, {
    title: "Autocorrelation",
    x: "Lag (hours)", y: "Correlation (-1 to 1)", xScale: { bounds: "ticks" },
    series: [
      { label: "deviations", points: byLag(deviations) },
      { label: "deviations in the model", points: byLag(modelled), color: GREY },
      { label: "shocks", points: byLag(shocks), color: COLORS[1] },
    ],
  });
}

function meanRevertingCurves({ expected_prices: expected, mean, scale }) {
  const priceOf = { IDENTITY: (x) => x, LOGARITHM: Math.exp, ASINH: (x) => scale * Math.sinh(x) };
  if (expected.length > 0) return [["Expected price", PER_MWH, expected]];
  return [["The price that deviations revert to", PER_MWH, mean.map(priceOf[model.transform])]];
}

function showCurves() {
  const curves = spot.mean_reverting ? meanRevertingCurves(spot.mean_reverting) : dayModelCurves(spot);
  timeCharts(section("The horizon", `${describeHorizon(horizon)}.`), clockOf(horizon), curves.map(
    ([title, unit, prices]) => ({ title, y: `Price (${unit})`, series: [{ label: "price", points: numbered(prices) }] })));
}

function showTrackRecord() {
  const grid = section("Track record",
    "What a plain battery went on to earn, as a multiple of the valuations that the method made earlier in the history.");
  table(grid, "An 80% range",
    model.track_record.map(({ length, stretches, error }) => [span(length), number(error.low, 3), number(error.high, 3), number(stretches)]),
    ["Horizon", "From", "To", "Stretches"]);
}

showFit();
if (model.days) {
  showRecentDays(model);
  if (diagnostics?.forecasts.length > 0) showErrors(diagnostics.forecasts);
  if (model.days.spread) showSpread(model.days.spread);
} else {
  showPatterns();
  if (model.monthly_patterns.length > 0) showMonths();
  if (diagnostics) showResiduals();
}
if (model.track_record.length > 0) showTrackRecord();
showCurves();
