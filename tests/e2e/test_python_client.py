"""The package in client/python, as pip installs it, and the examples in three languages."""

import importlib
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pandas as pd
import pytest
from harness import BIN, PATIENCE, ROOT, TOOLS, environment
from histories import BIDDER, SPAN, SPOT_TRADER, write_history
from server_support import endless
from test_server_access import ALICE, pki, tls_flags, tokens  # noqa: F401

DAY = ROOT / "examples/battery-day.json"
BATTERY = {"capacity_mwh": 10, "charge_mw": 10, "discharge_mw": 10}
# The clocks go forward between the second hour and the third.
HOURS = pd.date_range("2025-03-30", periods=4, freq="h", tz="Europe/Berlin", name="start")


SHIFTED = {"start": HOURS[1], "period": pd.Timedelta("1h")}
MIXED_OFFSETS = pd.Index([pd.Timestamp(hour.isoformat()) for hour in HOURS], dtype=object)


def known(prices, **more):
    return {"storages": [BATTERY], "market": {"spot": {"known_prices": {"prices": prices}}}, **more}


def run(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, timeout=5 * PATIENCE, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    offline = ["--no-deps", "--no-build-isolation", "--check-build-dependencies"]
    run(
        sys.executable, "-m", "pip", "install", *offline, "--target", folder, ROOT / "client/python"
    )
    return folder


@pytest.fixture(scope="module")
def package(installed):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(installed)
        yield importlib.import_module("storval")


@pytest.fixture(scope="module")
def client(package, server):
    with package.Client(server.address, timeout=PATIENCE) as connected:
        yield connected


@pytest.fixture(scope="module")
def day(client):
    return client.wait(client.create(DAY, "day").id)


@pytest.fixture(scope="module")
def history():
    hours = pd.date_range("2025-01-01", periods=24 * 21, freq="h", tz="Europe/Berlin")
    noise = np.random.default_rng(1).normal(0, 5, len(hours))
    return pd.Series(60 - 30 * np.cos(2 * np.pi * hours.hour / 24) + noise, hours)


def test_a_fits_doubts_come_with_the_price(package, client, history):
    with pytest.warns(package.StorvalWarning):
        quotes = [{"delivery": "2025-02", "load": "PEAK", "price": 90}]
        twice = pd.concat([history, history[-1:]])
        fitted = client.fit({"storages": [BATTERY]}, twice, forward_quotes=quotes)
    kept = client.create(fitted).id
    for call in client.wait, client.get, lambda kept: client.decide(kept, 1, 50):
        with pytest.warns(package.StorvalWarning) as heard:
            call(kept)
        codes = {each.message.code for each in heard}
        assert codes == {"PRICE_FILE", "PARTLY_QUOTED", "NO_MODEL_RANGE"}
    assert "PRICE_FILE" in client.valuations().warning_codes[kept]
    client.delete(kept)


@pytest.fixture
def columns(storval):
    return pd.read_csv(write_history(storval.folder / "all.csv"), index_col="time")


@pytest.mark.filterwarnings("ignore::storval.StorvalWarning")
def test_a_frame_is_a_history_of_named_series(client, storval, columns):
    given = BIDDER, "--prices", "all.csv", "--driver", "wind@10:00"
    span = {"start": "2025-02-02T23:00:00Z", "end": "2025-02-04T23:00:00Z"}
    backtest = client.backtest(BIDDER, columns, drivers=["wind@10:00"], **span)
    by_command = storval.json("backtest", *given, *SPAN)
    assert backtest.markets.profit.to_dict() == {
        each["name"]: each["profit"] for each in by_command["markets"]
    }
    assert backtest.monthly_markets.loc["2025-02"].profit.sum() == pytest.approx(
        by_command["profit"]
    )
    assert list(backtest.dispatch.price_afrr_up) == list(columns.afrr_up[28 * 24 : 30 * 24])

    at = pd.Timestamp("2025-02-03 08:00", tz="Europe/Berlin")
    plan = client.plan(BIDDER, dict(columns), at, drivers=["wind@10:00"])
    bids = storval.json("plan", *given, "--at", at.isoformat())["bids"]
    assert list(plan.bids.quantity_mw) == [bid["quantity_mw"] for bid in bids]
    assert list(plan.bids.loc["afrr_up"].index.hour) == [0, 4, 8, 12, 16, 20]
    later = client.plan(BIDDER, columns, at + pd.Timedelta("1h"), plan.next_state)
    assert later.response.start == plan.response.end
    assert (list(later.deliveries.index), len(later.storages)) == (["day_ahead", "afrr_up"], 1)


@pytest.mark.filterwarnings("ignore::storval.StorvalWarning")
def test_a_fit_follows_the_requests_markets(client, columns):
    quick = {"skip_model_range": True}
    fitted = client.fit(BIDDER, columns, **quick)
    assert fitted.market.spot.HasField("forecast_days")
    fitted = client.fit(SPOT_TRADER, columns, spot="real_time", drivers="day_ahead@13:00", **quick)
    assert fitted.market.spot.HasField("real_time")
    with pytest.raises(TypeError, match="spot= names"):
        client.fit(SPOT_TRADER, columns)
    with pytest.raises(ValueError, match=r"auctions\[1\].prices: no column is called 'afrr_up'"):
        client.fit(BIDDER, columns[["day_ahead"]])
    with pytest.raises(ValueError, match="COLUMN@HH:MM"):
        client.fit(BIDDER, columns, drivers=["wind@noon"])


@pytest.mark.filterwarnings("ignore:.*gate")
def test_auctions_come_from_a_frame_and_their_answers_as_frames(package, client, storval):
    example, file = ROOT / "examples/germany.json", ROOT / "examples/germany-prices.csv"
    prices = pd.read_csv(file, index_col="time")
    request = package.with_known_prices(example, prices)
    request.solver.relative_gap = 1e-9
    kept = client.wait(client.create(request).id)
    by_command = storval.json(
        "value", example, "--known-prices", file, "--set", "solver.relative_gap=1e-9"
    )
    assert kept.result.indifference_price == by_command["indifference_price"]
    profits = package.markets(kept.result).profit
    assert profits.to_dict() == {each["name"]: each["profit"] for each in by_command["markets"]}

    simulation = client.simulate(kept.id, path_count=1, returned_paths=1, include_bands=True)
    path = simulation.paths.loc[0]
    assert path.cash_flow_fcr.sum() == pytest.approx(profits["fcr"])
    assert list(simulation.bands["quantity_mw_afrr_up", "mean"]) == list(path.quantity_mw_afrr_up)

    decision = client.decide(kept.id, 0)
    fcr = package.commitments(decision, "Europe/Berlin").loc["fcr"]
    assert list(fcr.index.hour) == [0, 4, 8, 12, 16, 20]
    assert list(fcr.quantity_mw) == pytest.approx(list(path.quantity_mw_fcr[fcr.index]))
    assert fcr.opportunity_cost.notna().all()
    gates = package.gates(client.bids(kept.id, 0).response, "Europe/Berlin")
    assert gates.next_gate["day_ahead"] == pd.Timestamp("2025-05-05 12:00", tz="Europe/Berlin")
    assert package.commitments(client.decide(kept.id, 1, state=decision.next_state)).empty

    deltas = client.hedges(kept.id, skip_sensitivities=True).auctions["fcr"].periods.delta_mwh
    assert list(deltas) == pytest.approx(list(path.quantity_mw_fcr))
    swept = client.sweep(request, **{"auctions.fcr.limit_mw": [0, 5]}).profit_fcr
    assert swept[0] == 0 < swept[5]
    client.delete(kept.id)


def test_a_frame_of_known_prices_must_be_whole(package):
    site = {"storages": [BATTERY], "market": {"auctions": [{"name": "up"}]}}
    frame = pd.DataFrame({"up": [1, 2, 3, 4], "real_time": [5, 6, 7, 8]}, HOURS)
    market = package.with_known_prices(site, frame, spot="real_time").market
    assert (market.auctions[0].prices, market.spot.known_prices.prices) == (
        [1, 2, 3, 4],
        [5, 6, 7, 8],
    )
    for request, prices, message in (
        (site, frame.rename(columns={"up": "Up"}), r"auctions\[0\].prices: no column .* 'up'"),
        (site, frame.where(frame != 2), r"'up': prices\[1\]: the value is missing"),
        (site | {"horizon": SHIFTED}, frame, "starts of the horizon's 4 periods"),
    ):
        with pytest.raises(ValueError, match=message):
            package.with_known_prices(request, prices)


def test_a_series_gives_the_horizon(package, client):
    request = known(pd.Series([10, 50, 20, 30], HOURS))
    assert client.value(request).indifference_price == pytest.approx(10 * (40 + 10))
    horizon = package.value_request(request).horizon
    assert horizon.start.ToJsonString() == "2025-03-29T23:00:00Z"
    assert (horizon.period.seconds, horizon.periods, horizon.time_zone) == (
        3600,
        4,
        "Europe/Berlin",
    )


def test_arrays_times_files_and_messages_are_taken(package, client, server, tmp_path):
    horizon = {"start": HOURS[0], "period": pd.Timedelta("30min"), "periods": np.int64(2)}
    assert client.value(known(np.array([10.0, 50]), horizon=horizon)).indifference_price == 200
    (tmp_path / "day.json").write_text(DAY.read_text(), "utf-16")
    price = server.api.Value(json.loads(DAY.read_text()))["indifference_price"]
    assert client.value(package.value_request(tmp_path / "day.json")).indifference_price == price


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (known(pd.Series(1.0, HOURS.tz_localize(None))), "times with a zone"),
        (known(pd.Series(1.0, HOURS.delete(2))), "starts of the horizon's 3 periods"),
        (known(pd.Series([1, np.nan, 2, 3], HOURS)), r"prices\[1\]: the value is missing"),
        (
            known(
                pd.Series(1.0, HOURS), agent={"net_production_mw": pd.Series(1.0, HOURS.shift())}
            ),
            "agent.net_production_mw: the index must be",
        ),
        (
            known([1], horizon={"start": pd.Timestamp("2025-01-01")}),
            "horizon.start: .* no time zone",
        ),
        (known([1], solvr={}), "solvr"),
        *(
            (known(pd.Series(1.0, index), horizon=SHIFTED), "starts of the horizon's 4 periods")
            for index in [
                MIXED_OFFSETS,
                MIXED_OFFSETS.map(str),
                pd.Index(list(HOURS.values), dtype=object),
                pd.MultiIndex.from_product([["DE"], HOURS]),
                pd.period_range("2025-03-30", periods=4, freq="h"),
            ]
        ),
        (
            known(pd.Series(1.0, HOURS.strftime("%d.%m.%Y %H:%M"))),
            "'30.03.2025 00:00' in the index",
        ),
        (known(pd.DataFrame([[1.0], [2.0]])), "found a frame"),
        (known(np.array([True, False])), r"prices\[0\]: is True"),
        (known([1], horizon={"periods": True}), "horizon.periods: is True"),
        (
            known([1], storages=[BATTERY | {"capacityMwh": 5}]),
            r"storages\[0\].capacity_mwh: is given twice",
        ),
    ],
)
def test_what_would_be_misread_is_refused(package, fields, message):
    with pytest.raises(ValueError, match=message):
        package.value_request(fields)


def test_a_file_is_held_to_the_same_rules(package, tmp_path):
    for storage, message in ({"charge_mw": True}, "is True"), (BATTERY | {"chargeMw": 1}, "twice"):
        (tmp_path / "request.json").write_text(json.dumps({"storages": [storage]}))
        with pytest.raises(ValueError, match=message):
            package.value_request(tmp_path / "request.json")


def test_times_as_objects_give_the_horizon(package):
    horizon = package.value_request(known(pd.Series(1.0, MIXED_OFFSETS))).horizon
    assert (horizon.start.seconds, horizon.period.seconds) == (HOURS[0].timestamp(), 3600)


@pytest.mark.parametrize("first", ["2025-03-30", "2025-10-25"])
def test_days_across_a_clock_change_keep_to_winter_time(package, first):
    days = pd.Series(range(4), pd.date_range(first, periods=4, tz="Europe/Berlin"))
    midnight = pd.Timestamp(first, tz="Etc/GMT-1").timestamp()
    history = package.price_history(days)
    assert history.step.seconds == 86400
    assert [(s.start.seconds, s.prices) for s in history.segments] == [(midnight, [0, 1, 2, 3])]
    horizon = package.value_request(known(days)).horizon
    assert (horizon.start.seconds, horizon.period.seconds) == (midnight, 86400)
    with pytest.raises(ValueError, match="the index must be"):
        package.value_request(
            known(days.set_axis(days.index + pd.Timedelta("1D")), horizon=horizon)
        )


def test_errors_carry_the_code_and_the_field(package, client):
    with pytest.raises(package.StorvalError) as caught:
        client.value(known(pd.Series(1.0, HOURS), storages=[BATTERY | {"charge_mw": -1}]))
    assert (caught.value.code.name, caught.value.field) == (
        "INVALID_ARGUMENT",
        "storages[0].charge_mw",
    )
    with pytest.raises(package.StorvalError, match="NOT_FOUND"):
        client.wait("absent")


def test_the_services_warnings_are_issued(package, client):
    narrow = {"discretization": {"method": "GAUSS_HERMITE", "nodes": 2}}
    with pytest.warns(package.StorvalWarning):
        client.value(json.loads(DAY.read_text()) | narrow)


def test_valuations_are_listed_and_deleted(client, day):
    client.wait(client.create(known(pd.Series([10, 50, 20, 30], HOURS)), "other").id)
    prices = client.valuations("SUCCEEDED")["indifference_price"]
    assert prices.to_dict() == pytest.approx({"day": day.result.indifference_price, "other": 500})
    client.delete("other")
    assert list(client.valuations().index) == ["day"]
    assert client.valuations("FAILED").empty


@pytest.mark.filterwarnings("ignore:.*outside those that the policy was trained on")
def test_simulating_a_series_agrees_with_deciding_along_it(client, day):
    hours = pd.date_range("2025-04-07", periods=24, freq="h", tz="Europe/Berlin")
    prices = pd.Series(np.random.default_rng(2).uniform(0, 200, 24), hours)
    simulation = client.simulate(day.id, prices)
    path = simulation.paths.loc[0]
    state = None
    for period, (hour, price) in enumerate(prices.items(), start=1):
        state = client.decide(day.id, period, price, state).next_state
        assert path.loc[hour, "level_mwh"] == pytest.approx(state.levels_mwh[0])
    assert simulation.outcomes.tolist() == pytest.approx([state.cash])
    with pytest.raises(ValueError, match="the index must be"):
        client.simulate(day.id, prices.shift(freq="h"))


def test_frames_hold_the_responses(client, day):
    simulation = client.simulate(day.id, path_count=50, include_bands=True)
    assert client.simulate(day.id, path_count=50, includeOutcomes=False).outcomes.empty
    assert simulation.outcomes.mean() == pytest.approx(simulation.response.terminal_wealth.mean)
    assert (
        simulation.bands["price", 0.5].tolist()
        == simulation.response.bands.price.quantiles[2].values
    )
    assert str(simulation.bands.index[0]) == "2025-04-07 00:00:00+02:00"

    hedges = client.hedges(day.id, paths=50)
    assert hedges.periods["delta_mwh"].sum() == pytest.approx(
        hedges.days["delta_mwh"]["2025-04-07"]
    )
    assert hedges.sensitivities["derivative"]["volatility"] > 0
    curve = client.bids(day.id, 12, {"levels_mwh": [10]}).curve
    assert curve["spot_trade_mwh"].iloc[[0, -1]].tolist() == pytest.approx([10, -9.5])
    values = client.value_functions(day.id, periods=[12], nodes=[12])["value"]
    assert values[12, 12, 20] > values[12, 12, 0]


def test_a_sweep_is_indexed_by_its_axes(client):
    request = known(pd.Series([10, 50], HOURS[:2]))
    frame = client.sweep(request, capacity_mwh=range(-5, 11, 5), sell_fee_per_mwh=np.array([0, 10]))
    assert frame["indifference_price"][5, 10] == pytest.approx(5 * 30)
    assert "capacity_mwh" in frame["error"][-5, 0]


def test_a_history_is_cut_at_its_gaps(package, history):
    holed = history.drop(history.index[10:12]).copy()
    holed.iloc[20] = np.nan
    segments = package.price_history(holed[::-1]).segments
    assert [len(segment.prices) for segment in segments] == [10, 10, len(history) - 23]
    assert segments[1].start.seconds == history.index[12].timestamp()


def test_a_history_that_changes_its_step_is_read_as_by_the_command(package, storval, history):
    quarters = history[48:].resample("15min").interpolate()
    mixed = pd.concat([history[:48], quarters.drop(quarters.index[41])])
    mixed.rename("price").to_csv(storval.folder / "mixed.csv")
    with pytest.warns(package.StorvalWarning) as caught:
        averaged = package.price_history(mixed)
    assert "the step changes at 2025-01-03 00:00" in str(caught[0].message)
    assert "prices for only a part" in str(caught[1].message)
    for read, flags in (averaged, []), (package.price_history(mixed, "15min"), ["--step", "15m"]):
        reading = storval.json("prices", "mixed.csv", *flags)
        prices = [price for segment in read.segments for price in segment.prices]
        assert (read.step.ToJsonString(), len(prices)) == (reading["step"], reading["count"])
        assert read.segments[0].start.ToJsonString() == reading["first"]
        assert np.mean(prices) == pytest.approx(reading["mean"])


def test_a_stray_time_counts_for_the_time_that_it_held(package, history):
    stray = pd.Series([history.iloc[30] + 60], [history.index[30] + pd.Timedelta("7min")])
    with pytest.warns(package.StorvalWarning, match="off the grid"):
        (segment,) = package.price_history(pd.concat([history, stray])).segments
    assert list(segment.prices - history.to_numpy()) == pytest.approx(
        [53 * (hour == 30) for hour in range(len(history))]
    )


def test_a_history_per_kwh_is_doubted(package, history):
    with pytest.warns(package.StorvalWarning, match="per kWh"):
        package.price_history(history / 1000)


def test_a_history_that_would_be_misread_is_refused(package, history):
    late = history.rename({history.index[30]: history.index[30] + pd.Timedelta("7min")})
    for prices, message in [
        (history > 50, "False at 2025-01-01 00:00.* is not a price"),
        (pd.concat([history, history[:1] + 1]), "two prices for 2025-01-01 00:00"),
        (history.tz_localize(None), "times with a zone"),
        (history * np.nan, "no whole interval of 60 min"),
        (late, "from 2025-01-02 06:07.* does not fit"),
    ]:
        with pytest.raises(ValueError, match=message):
            package.price_history(prices)


def test_parquet_is_read_through_pandas(package, history, tmp_path):
    path = tmp_path / "prices.parquet"
    history.to_frame("price").to_parquet(path)
    assert package.price_history(package.read_parquet(path)) == package.price_history(history)
    pd.DataFrame({"time": history.index, "DE": history.array, "FR": 1}).to_parquet(path)
    assert package.read_parquet(path, "DE").to_dict() == history.to_dict()
    with pytest.raises(ValueError, match=r"column=, one of \['DE', 'FR'\]"):
        package.read_parquet(path)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_fit_and_backtest_agree_with_the_command(storval, client, history, tmp_path):
    history.rename_axis("time").rename("price").to_csv(tmp_path / "prices.csv")
    battery = ROOT / "examples/battery.json"
    by_command = storval.json("value", battery, "--prices", "prices.csv")["indifference_price"]
    for source in history, client.calibrate(history).model:
        assert client.value(client.fit(battery, source)).indifference_price == pytest.approx(
            by_command
        )

    backtest = client.backtest(battery, history, start=history.index[-48])
    by_command = storval.json("backtest", battery, "--prices", "prices.csv", "--from", "2025-01-20")
    assert backtest.months["profit"]["2025-01"] == pytest.approx(by_command["profit"])
    assert backtest.dispatch["price"].to_dict() == history[-48:].to_dict()


def test_a_control_problem_is_solved_and_asked(client):
    costs = [{"pieces": [{"terms": [{"variable": "sell", "coefficient": -3}]}]}]
    shop = {"problem": {"stages": [{"after": [{"name": "sell", "upper": 2}], "costs": costs}]}}
    assert client.solve_control(shop).optimal_cost == pytest.approx(-6)
    valuation = client.wait(client.create_control(shop).id)
    assert client.decide_control(valuation.id, 1, outcome={}).controls["sell"] == pytest.approx(2)
    client.delete(valuation.id)


def test_credentials_reach_the_server(package, start_server, pki, tokens):  # noqa: F811
    flags = "--tls-client-ca", pki / "ca.pem", "--tokens-file", tokens
    address = start_server(*tls_flags(pki), *flags).address
    files = {
        "ca_certificates": "ca.pem",
        "client_certificate": "alice.pem",
        "client_key": "alice.key",
    }
    full = {name: (pki / file).read_bytes() for name, file in files.items()} | {"token": ALICE}
    with package.Client(address, **full) as client:
        assert client.valuations().empty
    for missing in {"token": None}, {"client_certificate": None, "client_key": None}:
        refused = pytest.raises(package.StorvalError, match="UNAUTHENTICATED")
        with package.Client(address, **full | missing) as client, refused:
            client.valuations()
    # The same server, under a name that is not known to be this machine's.
    with pytest.raises(ValueError, match="unencrypted"):
        package.Client(f"ipv4:{address}", token=ALICE)


def test_watch_outlives_a_restart_of_the_server(package, start_server):
    first = start_server()
    with package.Client(first.address, timeout=PATIENCE) as client:
        changes = client.watch(client.create(endless(), "long").id)
        next(changes)
        first.kill()
        start_server("--listen", first.address).api.CancelValuation({"valuation_id": "long"})
        *_, last = changes
        assert last.state == last.CANCELLED
        with pytest.raises(package.StorvalError, match="CANCELLED"):
            client.wait("long")


@pytest.mark.parametrize("which", [0, -1], ids=["oldest", "newest"])
def test_it_installs_from_wheels_and_runs_the_manuals_program(which, start_server, tmp_path):
    project = tomllib.loads((ROOT / "client/python/pyproject.toml").read_text())["project"]
    version = project["classifiers"][which].split()[-1]
    python = shutil.which(
        f"python{version}", path=f"{TOOLS}/python{version}/bin:{TOOLS}/python/bin"
    )
    if not python:
        pytest.skip(f"Python {version} is absent; scripts/tools/newest-python needs micromamba")
    run(python, "-m", "venv", tmp_path / "venv")
    python = tmp_path / "venv/bin/python"
    wheels = ["--only-binary", ":all:", "--no-compile"]
    run(python, "-m", "pip", "install", *wheels, ROOT / "client/python")
    (program,) = re.findall("```python\n(.*?)```", (ROOT / "docs/clients.md").read_text(), re.S)
    program, replaced = re.subn(r"127\.0\.0\.1:50051", start_server().address, program)
    assert replaced == 1
    assert "terminal_wealth" in run(python, "-c", program, cwd=ROOT, env=environment())


def test_the_examples_trade_alike_in_python_cpp_and_go(installed, server, tmp_path):
    python = [sys.executable, ROOT / "examples/python/trade.py", server.address]
    lines = run(*python, env=environment({"PYTHONPATH": str(installed)})).splitlines()
    assert "period 4 at -4: buy 40.0 MWh" in lines
    assert "period 5 at 151: buy -40.0 MWh" in lines
    assert run(BIN / "example-trade", server.address).splitlines() == lines
    assert run(BIN / "example-price").splitlines() == lines[:1]

    for folder in "proto", "examples/go":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    go = {"cwd": tmp_path / "examples/go", "env": os.environ}
    run("go", "generate", **go)
    assert run("go", "run", ".", server.address, **go).splitlines() == lines
