"""Writes a store with the built server, and what that server answered from it.

    python tests/e2e/make_store_fixture.py RELEASE

Run it once for each release that changes the schema or a policy's format. A released fixture never
changes: test_server_upgrade.py holds every later release to it.
"""

import json
import sys
import tempfile
from pathlib import Path

from harness import ROOT, Server, wait_until
from server_support import SqliteStore, battery, create, endless, named, newsvendor

FIXTURES = ROOT / "tests/server/stores"
PRICES = [60, 95, 140, 31, 75, 118]


def sites():
    """Between them, every kind of state that a policy can have."""
    day_ahead = battery(periods=6, max_iterations=15) | {"discretization": {"nodes": 3}}
    day_ahead["storages"][0]["max_cycles_per_day"] = 1
    day_ahead["market"]["day_ahead"] = {"block_periods": 2, "limit_mw": 4, "premium_per_mwh": -1}
    day_ahead["market"] |= {"buy_fee_per_mwh": 2, "sell_fee_per_mwh": 2}
    cvar = battery(periods=6, max_iterations=15) | {"discretization": {"nodes": 3}}
    cvar["agent"] = {
        "existing_storages": [{"capacity_mwh": 5, "charge_mw": 2, "discharge_mw": 3}],
        "utility": {"cvar": {"weight": 0.5, "tail": 0.2}},
    }
    known = battery(periods=6) | {"discretization": {}}
    known["market"] = {"spot": {"known_prices": {"prices": PRICES}}}
    return {"level-dp": battery(periods=6), "known": known, "day-ahead": day_ahead, "cvar": cvar}


def warehouse():
    """Three rounds of the newsvendor, who keeps what is unsold and pays more each time."""
    stages = [newsvendor()["problem"]["stages"][0] for _ in range(3)]
    left = [{"variable": "stock"}, {"variable": "buy"}, {"variable": "sell", "coefficient": -1}]
    for stage, cost in zip(stages, (1, 1.3, 2.2), strict=True):
        stage["dynamics"] = {"stock": {"terms": left}}
        stage["constraints"].pop(0)
        stage["costs"][0]["pieces"][0]["terms"][0]["coefficient"] = cost
    return {"problem": {"states": [{"name": "stock", "lower": 0, "upper": 9}], "stages": stages}}


def record_calls(api):
    calls = []

    def call(method, request):
        response = getattr(api, method)(request)
        calls.append({"method": method, "request": request, "response": response})
        return response

    for valuation_id, request in sites().items():
        create(api, valuation_id, request)
        api.wait(valuation_id)
        state = {}
        for period, price in enumerate([0, *PRICES]):
            seen = {"period": period, "state": state, "observation": {"price": price}}
            state = call("Decide", named(valuation_id) | seen)["next_state"]

    api.CreateValuation(named("control") | {"control_request": warehouse()})
    api.wait("control")
    for stage in 1, 2, 3:
        call("DecideControl", named("control") | {"stage": stage, "states": {"stock": 0.5}})

    infeasible = battery(periods=2) | {"agent": {"net_production_mw": [0, -50]}}
    infeasible["market"]["import_limit_mw"] = 1
    create(api, "failed", infeasible)
    assert api.wait("failed")["state"] == "FAILED"
    create(api, "cancelled", endless())
    api.CancelValuation(named("cancelled"))
    for valuation in api.ListValuations({})["valuations"]:
        call("GetValuation", named(valuation["id"]) | {"include_request": True})
    return calls


def main(release):
    FIXTURES.mkdir(exist_ok=True)
    assert not (FIXTURES / f"{release}.db").exists()
    with tempfile.TemporaryDirectory() as folder:
        server = Server(Path(folder), "--threads=1", "--checkpoint-interval=10ms")
        try:
            calls = record_calls(server.api)
            create(server.api, "running", endless(time_limit="0.5s"))
            create(server.api, "queued", battery())
            wait_until(lambda: server.metrics()["storval_checkpoints_total"] > 0)
        finally:
            server.kill()
        SqliteStore(Path(folder) / "storval.db").sql(f"VACUUM INTO '{FIXTURES}/{release}.db'")
    (FIXTURES / f"{release}.jsonl").write_text("".join(json.dumps(c) + "\n" for c in calls))


if __name__ == "__main__":
    main(sys.argv[1])
