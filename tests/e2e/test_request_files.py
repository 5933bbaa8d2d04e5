"""How the command reads request files, and --set."""

import json

import pytest
from harness import ROOT

# Buying 10 MWh at 10 and selling them at 50 earns 400.
TEXT = """{
  "horizon": {"start": "2025-01-06T00:00:00Z", "period": "3600s", "periods": 2},
  "storages": [{
    "name": "Süd €",
    "capacity_mwh": 10,
    "charge_mw": 10,
    "discharge_mw": 10
  }],
  "market": {"spot": {"known_prices": {"prices": [10, 50]}}}
}
"""


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "request.json"
    path.write_text(TEXT)
    return path


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_end_reads_the_same(storval, file, encoding, newline):
    file.write_text(TEXT, encoding, newline=newline)
    output = storval("value", file).stdout
    assert "Süd €" in output
    assert "400.00" in output


def test_protobufs_other_spellings_and_standard_input_are_read(storval):
    text = TEXT.replace("capacity_mwh", "capacityMwh").replace('"periods": 2', '"periods": 2.0')
    text = text.replace("[10, 50]", '["10", 5e1]').replace('"Süd €"', "null")
    text = text.replace("06T00", "06 00")
    assert storval.json("value", "-", input=text)["indifference_price"] == pytest.approx(400)


def test_what_may_not_be_meant_gets_a_warning(storval, file):
    file.write_text(TEXT.replace('"charge_mw"', '"charge_efficiency": null, "charge_mw"'), "cp1252")
    warnings = storval("value", file).stderr
    assert "storages[0].charge_efficiency: null is read as left out" in warnings
    assert "names are read as WINDOWS-1252" in warnings


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("capacity_mwh", "capacity_mhw", "line 5: storages[0].capacity_mhw: no such field"),
        ("capacity_mwh", "capacity", 'did you mean "capacity_mwh"?'),
        ('"market"', '"relative_gap": 1, "market"', 'did you mean "solver.relative_gap"?'),
        ('"charge_mw"', '"capacityMwh"', "line 6: storages[0].capacityMwh: given twice"),
        (
            '"spot": {',
            '"spot": {"markov_chain": {}, ',
            "cannot be given together with markov_chain",
        ),
        (
            "[10, 50]",
            '[10, "fifty"]',
            "line 9: market.spot.known_prices.prices[1]: expected a number",
        ),
        ("[10, 50]", "[10, null]", "prices[1]: expected a number such as 12.5, found null"),
        ("[10, 50]", "[10, NaN]", "line 9: market.spot.known_prices.prices[1]: not valid JSON"),
        ("[10, 50]", "[10, 1e999]", "prices[1]: not valid JSON: number overflow"),
        ("[10, 50]", "10", "prices: expected a list in [ ], found 10"),
        ('"periods": 2', '"periods": 2.5', "horizon.periods: expected a whole number"),
        ('"periods": 2', '"periods": 4294967298', "horizon.periods: expected a whole number"),
        ('"3600s"', '"1h"', 'horizon.period: expected seconds such as "3600s", found "1h"'),
        ('"3600s"', "3600", "horizon.period: expected seconds"),
        ("00:00:00Z", "00:00:00", "horizon.start: expected a time with its offset"),
        ("2025-01-06", "2025-02-30", "horizon.start: expected a time with its offset"),
        ('"market"', '"solver": {"engine": "sddp"}, "market"', 'did you mean "SDDP"?'),
        ('"charge_mw": 10,', '"charge_mw": 10', "line 7: "),
        ('"discharge_mw": 10', '"discharge_mw": 10,', "remove the comma after the last entry"),
        ('"charge_mw": 10', '"charge_mw": 9,5', "decimals take a point"),
        ('"market"', '// Note\n"market"', "JSON has no comments"),
        ('"market"', "“market”", "use plain double quotes"),
        ("}}}\n}", "}}}", "unexpected end of input"),
        ("}}}\n}", "}}}\n}{}", "expected end of input"),
        (TEXT, " \n", "it is empty"),
    ],
)
def test_a_mistake_is_named_with_its_place(storval, file, old, new, message):
    file.write_text(TEXT.replace(old, new), newline="\r\n")
    done = storval("value", file, "--json", check=False)
    assert (done.returncode, done.stdout) == (2, "")
    assert f"{file}: " in done.stderr
    assert message in done.stderr


@pytest.mark.parametrize("start", ["", '{"storages":', '{"unknown":', '{"horizon":{"start":'])
@pytest.mark.parametrize("nesting", ["[", '{"agent":'])
def test_deep_nesting_is_refused_where_it_starts(storval, file, start, nesting):
    file.write_text(start + (nesting + "\n") * 500_000)
    error = storval.refusal("value", file)
    assert "line 1: " in error or "line 2: " in error
    assert len(error) < 500


def test_what_is_no_request_is_named(storval, tmp_path, file):
    assert "No such file" in storval.refusal("value", tmp_path / "absent.json")
    assert "Is a directory" in storval.refusal("value", tmp_path)
    file.write_bytes(TEXT.encode("utf-16")[:-1])
    assert "cut short" in storval.refusal("value", file)
    assert "not text" in storval.refusal("value", ROOT / "proto/released.binpb")


@pytest.mark.parametrize(
    ("assignments", "price"),
    [
        (["storages[0].capacity_mwh=5"], 200),
        (["market.spot.known_prices.prices[0]=-10"], 600),
        (["market.spot.known_prices.prices=[10,20]", "solver.engine=LEVEL_DP"], 100),
        (["horizon.periods=3", "market.spot.known_prices.prices[2]=70"], 600),
        (["horizon.period=1800s", "storages[0].name=2024"], 200),
        (['storages[0]={"capacity_mwh":1,"charge_mw":1,"discharge_mw":1}'], 40),
        (["market.export_limit_mw=0"], 0),
        (["market.export_limit_mw=0", "market.export_limit_mw=null"], 400),
    ],
)
def test_set_changes_a_field(storval, file, assignments, price):
    options = [word for assignment in assignments for word in ("--set", assignment)]
    assert storval.json("value", *options, file)["indifference_price"] == pytest.approx(price)


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("solver.gap", "expected PATH=VALUE"),
        ("solvr.seed=1", 'did you mean "solver"?'),
        ("storages.capacity_mwh=1", "say which entry: storages[0]"),
        ("storages[2].capacity_mwh=1", "storages has 1 entries"),
        ("horizon[0]=1", "horizon is not a list"),
        ("storages[0].capacity_mwh=1,5", "expected a number"),
    ],
)
def test_a_bad_set_is_refused(storval, file, assignment, message):
    assert message in storval.refusal("value", file, "--set", assignment)


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.json")), ids=lambda p: p.stem)
def test_the_examples_read_as_protobuf_reads_them(storval, server, path):
    fields = json.loads(path.read_text())
    if "problem" not in fields and "horizon" in fields and "periods" not in fields["horizon"]:
        pytest.skip("it needs a price file")
    control = ["--control"] if "problem" in fields else []
    created = storval.json("submit", path, *control, "--server", server.address)
    stored = server.api.GetValuation({"valuation_id": created["id"], "include_request": True})
    server.api.DeleteValuation({"valuation_id": created["id"]})
    method, field = ("SolveControl", "control_request") if control else ("Value", "request")
    assert server.api.message(method, stored[field]) == server.api.message(method, fields)
