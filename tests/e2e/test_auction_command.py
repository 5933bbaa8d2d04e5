"""Auctions in the storval command: their prices from a file, and what it prints."""

import csv
import json
import shlex

import pytest
from auction_sites import GERMANY, germany, with_auction
from harness import ROOT
from tree_reference import buyer_price

EXAMPLES = ROOT / "examples"
EXACT = "--set", "solver.relative_gap=1e-9"
ODD_NAME = "=1+1, it's a=b"
ODD = with_auction(germany(periods=49), "fcr", name=ODD_NAME)


def rows_of(text):
    return list(csv.DictReader(text.splitlines()))


def with_columns(request, rows, spot=None):
    """The request that --known-prices should make of hourly rows."""

    def column(name):
        return [float(row[name]) for row in rows]

    market = request["market"]
    market = market | {"auctions": [a | {"prices": column(a["name"])} for a in market["auctions"]]}
    market |= {"spot": {"known_prices": {"prices": column(spot)}}} if spot else {}
    times = {"start": rows[0]["time"], "period": "3600s", "periods": len(rows)}
    return request | {"horizon": request["horizon"] | times, "market": market}


@pytest.mark.parametrize(("name", "spot"), [("germany", None), ("texas", "real_time")])
def test_the_examples_are_worth_what_the_reference_says(storval, name, spot):
    request, prices = EXAMPLES / f"{name}.json", EXAMPLES / f"{name}-prices.csv"
    given = "value", request, "--known-prices", prices, *(["--column", spot] if spot else [])
    answer = storval.json(*given)
    rows = rows_of(prices.read_text())
    price = buyer_price(with_columns(json.loads(request.read_text()), rows, spot))
    assert answer["lower_bound"] - 1e-4 <= price <= answer["upper_bound"] + 1e-4
    assert answer["warning_codes"] == []
    lines = [line.split() for line in storval(*given).stdout.splitlines()]
    assert len(answer["markets"]) >= 5
    for market in answer["markets"]:
        shown = next(line[1] for line in lines if line[:1] == [market["name"]])
        assert float(shown.replace(",", "")) == pytest.approx(market["profit"], abs=0.01)


@pytest.fixture
def lines():
    """The header and first day of the German example's prices."""
    return (EXAMPLES / "germany-prices.csv").read_text().splitlines()[:25]


def write(storval, lines):
    (storval.folder / "prices.csv").write_text("\n".join(lines))
    return "--known-prices", "prices.csv"


def test_an_auctions_own_prices_stay_and_a_pipe_is_read_once(storval, lines):
    request = with_columns(GERMANY, rows_of("\n".join(lines)))
    expected = buyer_price(with_auction(request, "fcr", prices=[30] * 24))
    own = with_auction(GERMANY, "fcr", prices=[30] * 24)
    answer = storval.json("value", own, "--known-prices", "-", *EXACT, input="\n".join(lines))
    assert answer["indifference_price"] == pytest.approx(expected)


@pytest.mark.parametrize("header", ["FCR", "fcr_volume", "fcr (EUR/MW)"])
def test_a_column_that_is_only_like_an_auctions_is_refused(storval, lines, header):
    lines[0] = lines[0].replace("fcr", header)
    message = storval.refusal("value", GERMANY, *write(storval, lines))
    assert 'no column has exactly the name of the auction "fcr"' in message
    assert header in message


@pytest.mark.parametrize("hour", [0, 11, 23])
def test_an_empty_cell_is_refused_with_its_time_and_auction(storval, lines, hour):
    lines[1 + hour] = lines[1 + hour].rsplit(",", 1)[0] + ","
    message = storval.refusal("value", GERMANY, *write(storval, lines))
    assert f'no price for 2025-05-05 {hour:02}:00 +02:00 in the auction "afrr_down"' in message


def test_the_command_says_how_to_give_the_missing_prices(storval, lines):
    with_spot = "--set", "market.spot_limit_mw=null"
    assert "--column" in storval.refusal("value", GERMANY, *with_spot, *write(storval, lines))
    assert "--known-prices" in storval.refusal("value", GERMANY)


@pytest.fixture(scope="module")
def kept(server):
    return server.api.train(ODD)["id"], "--server", server.address


def test_a_state_is_handed_on_as_options_or_as_a_file(storval, kept):
    options, earlier = [], []
    for period in range(10):
        now = "decide", *kept, "--period", period
        decision = storval.json(*now, *earlier)
        text = storval(*now, *options).stdout
        options = shlex.split(text.split("For the next period:")[1])
        (storval.folder / "decision.json").write_text(json.dumps(decision))
        earlier = ["--state", "decision.json"]
    told = dict(word.rsplit("=", 1) for word in options if "=" in word)
    positions = decision["next_state"]["auctions"]
    assert len(positions) == 4
    for position in positions:
        numbers = [float(each) for each in told[position["auction"]].split(",")]
        assert numbers == pytest.approx(position["committed_mw"], abs=1e-6)

    level = decision["next_state"]["levels_mwh"][0]
    after = "decide", *kept, "--period", 10, *earlier
    planned, measured = storval.json(*after), storval.json(*after, "--levels", level + 0.01)
    assert measured["deliveries"] == planned["deliveries"]
    assert measured["storages"] != planned["storages"]
    assert "--auction" in storval.refusal(*after, "--auction", "fcr")
    assert "state.auctions" in storval.refusal(*after, "--auction", "typo=1")


def test_bids_show_local_times_costs_and_gates(storval, kept):
    bids = storval.json("bids", *kept, "--period", 0)
    for command in "decide", "bids":
        text = " ".join(storval(command, *kept, "--period", 0).stdout.split())
        assert f"{ODD_NAME}: the gate closed at 2025-10-24 08:00 +02:00" in text
        assert "Opportunity cost 2025-10-25 00:00 +02:00 2025-10-25 04:00 +02:00" in text
        assert "day_ahead 2025-10-26 00:00 +02:00 2025-10-25 12:00 +02:00 12" in text
    rows = rows_of(storval("bids", *kept, "--period", 0, "--commitments-csv").stdout)
    assert [float(row["quantity_mw"]) for row in rows] == [
        each["quantity_mw"] for each in bids["commitments"]
    ]
    assert rows[0]["auction"] == f"'{ODD_NAME}"
    assert float(rows[0]["opportunity_cost"]) == bids["commitments"][0]["opportunity_cost"]
    assert (rows[-1]["auction"], rows[-1]["opportunity_cost"]) == ("day_ahead", "")


def test_tables_have_columns_for_each_auction(storval, kept):
    def column(rows, name):
        assert not any(heading.startswith(("=", "'")) for heading in rows[0])
        return [float(row[name]) for row in rows]

    simulate = "simulate", *kept, "--paths", 1, "--returned-paths", 1
    (path,) = storval.json(*simulate)["paths"]
    rows = rows_of(storval(*simulate, "--csv").stdout)
    assert column(rows, f"quantity_mw_{ODD_NAME}") == path["auctions"][0]["quantity_mw"]
    assert column(rows, "cash_flow_day_ahead") == path["auctions"][3]["cash_flow"]
    assert column(rows, "reserve_up_mw") == path["storages"][0]["reserve_up_mw"]

    hedges = "hedges", *kept, "--skip-sensitivities"
    days = storval.json(*hedges)["auctions"][0]["days"]
    rows = rows_of(storval(*hedges, "--by", "day", "--csv").stdout)
    assert column(rows, f"delta_mwh_{ODD_NAME}") == [day["delta_mwh"] for day in days]
    assert ODD_NAME in storval(*hedges).stdout

    vary = "--vary", f"auctions.{ODD_NAME}.limit_mw=0,2"
    none, some = column(rows_of(storval("sweep", ODD, *vary, "--csv").stdout), f"profit_{ODD_NAME}")
    assert none == 0 < some
