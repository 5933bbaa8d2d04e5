"""Histories of named series on the command line: backtest, plan, value and calibrate."""

import csv
import json
from datetime import datetime, timedelta

import pytest
from auction_sites import with_auction
from harness import ROOT
from histories import BIDDER, SPAN, SPOT_TRADER, hours, write_history

PRICES = "--prices", "all.csv"
NOON = "--at", "2025-02-03T11:00"
SHORT = "--set", "horizon.periods=48", "--no-model-range"


@pytest.fixture(autouse=True)
def all_columns(storval):
    write_history(storval.folder / "all.csv")


def rows_of(text):
    return list(csv.DictReader(text.splitlines()))


def write_tender(path, rows):
    """afrr_up as the grid operators publish it, per slot and beside another direction."""
    lines = ["DATE_FROM;PRODUCT;CAPACITY_PRICE_[EUR/MW]"]
    for row in rows[::4]:
        local = datetime.fromisoformat(row["time"]) + timedelta(hours=1)
        for way, price in ("POS", 4 * row["afrr_up"]), ("NEG", 1):
            lines.append(f"{local:%d.%m.%Y};{way}_{local.hour:02}_{local.hour + 4:02};{price:.2f}")
    path.write_text("\n".join(lines))


def test_series_come_from_any_files(storval):
    expected = storval.json("plan", BIDDER, *PRICES, "--driver", "wind@10:00", *NOON)
    write_history(storval.folder / "weather.csv", "wind")
    write_tender(storval.folder / "a:1.csv", hours()[:240])
    write_tender(storval.folder / "a:2.csv", hours()[240:])
    sources = ["afrr_up=a:1.csv:CAPACITY", "afrr_up=a:2.csv:CAPACITY", "gusts=weather.csv:wind"]
    given = "plan", BIDDER, *NOON, "--driver", "gusts@10:00", *(f"--series={s}" for s in sources)
    assert storval.json(*given, "--series", "day_ahead=all.csv:ahead")["bids"] == expected["bids"]
    # --where describes the files of --prices alone.
    zoned = [row | {"area": area} for row in hours() for area in ("north", "south")]
    write_history(storval.folder / "areas.csv", "day_ahead", "area", rows=zoned)
    picked = "--prices", "areas.csv", "--where", "area=north"
    assert storval.json(*given, *picked)["bids"] == expected["bids"]


def test_a_driver_may_start_late_and_have_its_own_step(storval):
    write_history(storval.folder / "old.csv", "day_ahead", "afrr_up", rows=hours()[:48])
    write_history(storval.folder / "new.csv", rows=hours()[48:])
    write_history(storval.folder / "daily.csv", "wind", rows=hours()[::24])
    drivers = "--driver", "wind", "--driver", "daily", "--series", "daily=daily.csv:wind"
    plan = storval.json("plan", BIDDER, "--prices", "old.csv", "new.csv", *drivers, *NOON)
    assert any('driver "wind"' in text and "old.csv" in text for text in plan["warnings"])


@pytest.mark.parametrize(
    ("site", "words", "named"),
    [
        (BIDDER, [], '--prices: is required, for the auction "day_ahead"'),
        (BIDDER, [*PRICES, "--driver", "sun"], '--driver "sun" fits none'),
        (BIDDER, [*PRICES, "--driver", "wind@25:00"], "COLUMN@HH:MM"),
        (BIDDER, [*PRICES, "--driver", "day_ahead"], "in the history already"),
        (BIDDER, [*PRICES, "--series", "fcr=all.csv:wind"], '"fcr" is neither'),
        (BIDDER, [*PRICES, "--series", "afrr_up=all.csv"], "NAME=FILE:COLUMN"),
        (BIDDER, [*PRICES, "--series", "afrr_up=all.csv:up_x"], '--series "up_x" fits none'),
        (
            BIDDER,
            ["--prices", "x.csv", *(f"--series={n}=all.csv:{n}" for n in ("day_ahead", "afrr_up"))],
            "nothing is taken from x.csv",
        ),
        (SPOT_TRADER, [*PRICES, "--driver", "day_ahead"], "--column: must name the spot price"),
        (BIDDER, [*PRICES, "--levels", "3"], "--levels: needs --state"),
        (BIDDER, [*PRICES, "--state", "all.csv"], "all.csv: line 1"),
        (BIDDER, [*PRICES, "--state", ""], "--state"),
        (BIDDER, [*PRICES, "--csv", "--json"], "--csv: needs a file, or -"),
        (BIDDER, [*PRICES, "--csv", "-", "--json"], "--csv"),
    ],
)
def test_what_is_wrong_is_named(storval, site, words, named):
    assert named in storval.refusal("plan", site, *NOON, *words)


def test_a_backtest_is_split_by_market(storval):
    given = "backtest", BIDDER, *PRICES, *SPAN
    result = storval.json(*given)
    text = storval(*given, "--dispatch", "dispatch.csv").stdout
    for market in result["markets"][:2]:
        assert f"{market['name']} {market['profit']:,.2f}" in " ".join(text.split())
    rows = rows_of((storval.folder / "dispatch.csv").read_text())
    for name in "day_ahead", "afrr_up":
        came = [row[name] for row in hours()[28 * 24 : 30 * 24]]
        assert [float(row[f"price_{name}"]) for row in rows] == came
    assert any(float(row["quantity_mw_afrr_up"]) > 0 for row in rows)
    assert {float(row["spot_trade_mwh"]) for row in rows} == {0}


def test_a_plan_is_text_json_and_csv(storval):
    site = with_auction(BIDDER, "afrr_up", name="=up")
    given = "plan", site, *PRICES, "--series", "=up=all.csv:afrr_up"
    plan = storval.json(*given, "--at", "2025-02-03T07:00Z", "--csv", "bids.csv")
    given += "--at", "2025-02-03 08:00"
    printed = storval(*given, "--csv", "-").stdout
    assert printed == (storval.folder / "bids.csv").read_text()
    rows = rows_of(printed)
    assert [float(row["quantity_mw"]) for row in rows] == [b["quantity_mw"] for b in plan["bids"]]
    assert (rows[0]["start"], rows[0]["opportunity_cost"]) == ("2025-02-04T00:00:00+01:00", "")
    assert (rows[-1]["auction"], rows[-1]["gate"]) == ("'=up", "2025-02-03T09:00:00+01:00")
    assert "=up: the gate closes at 2025-02-03 09:00 +01:00" in storval(*given).stdout


def test_a_state_is_the_whole_plan_or_its_part(storval):
    first = storval.json("plan", BIDDER, *PRICES, *NOON)
    after = "plan", BIDDER, *PRICES, "--at", "2025-02-03T12:00", "--state"
    second = storval.json(*after, first)
    assert storval.json(*after, "-", input=json.dumps(first["next_state"])) == second
    assert storval.json(*after, first, "--levels", 7)["storages"] != second["storages"]
    assert "--levels: has 2 values" in storval.refusal(*after, first, "--levels", "7,7")
    assert "next_state" in storval.refusal(*after, {})


def test_value_says_which_model_it_chose(storval):
    done = storval("value", BIDDER, *PRICES, *SHORT)
    assert "Price model: AUCTION_PRICES, as the site bids in auctions" in done.stderr
    spot = "--column", "real_time", "--driver", "day_ahead@13:00"
    done = storval("value", SPOT_TRADER, *PRICES, *spot, *SHORT)
    assert "Price model: REAL_TIME, as the spot price has drivers" in done.stderr
    pair = BIDDER | {"storages": 2 * BIDDER["storages"]}
    assert "FORECASTS_AS_KNOWN" in storval.json("value", pair, *PRICES, *SHORT)["warning_codes"]


def test_a_saved_model_of_auctions_gives_the_same_price(storval):
    fit = "calibrate", "all.csv", "--request", BIDDER, "--no-model-range", "--output", "model.json"
    text = storval(*fit).stdout
    assert all(word in text for word in ("AUCTION_PRICES", "Mean error", "afrr_up"))
    saved = storval.json("value", BIDDER, "--model", "model.json", *SHORT)
    fitted = storval.json("value", BIDDER, *PRICES, *SHORT)
    assert saved["indifference_price"] == fitted["indifference_price"]


def test_a_plan_at_each_gate_earns_what_the_backtest_does(storval):
    """A fortnight over the change to summer time, with one plan a day."""
    site = json.loads((ROOT / "examples/bidder.json").read_text())
    site["market"]["auctions"] = site["market"]["auctions"][-1:]
    given = "--series", f"day_ahead={ROOT / 'examples/prices.csv'}:price", "--to", "2025-04-01"
    traded = storval.json("backtest", site, *given, "--from", "2025-03-18", "--dispatch", "d.csv")
    rows = rows_of((storval.folder / "d.csv").read_text())
    bids, state = [], ()
    for day in range(17, 31):
        plan = storval.json("plan", site, *given, "--at", f"2025-03-{day}T11:00", *state)
        assert not plan.get("warnings")
        bids, state = bids + plan["bids"], ("--state", plan)
    assert len(bids) == len(rows) == 14 * 24 - 1
    profit = sum(
        -bid["quantity_mw"] * float(row["price"]) - 2 * float(row["discharge_mwh"])
        for bid, row in zip(bids, rows, strict=True)
    )
    assert profit == pytest.approx(traded["profit"], abs=1e-6)
