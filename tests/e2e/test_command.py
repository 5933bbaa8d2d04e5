"""The storval command, in process and against a server."""

import contextlib
import csv
import io
import json
import os
import pty
import re
import socket
import subprocess

import pytest
from harness import BIN, PATIENCE, ROOT, environment, wait_until
from test_server_access import ALICE, pki, tls_flags, tokens  # noqa: F401

DAY = ROOT / "examples/battery-day.json"
# Buying 10 MWh at 10 and selling them at 50 earns 400.
SPREAD = {
    "horizon": {"start": "2025-01-06T00:00:00Z", "period": "3600s", "periods": 2},
    "storages": [{"capacity_mwh": 10, "charge_mw": 10, "discharge_mw": 10}],
    "market": {"spot": {"known_prices": {"prices": [10, 50]}}},
}
# It runs until it is stopped.
ENDLESS = [
    *(ROOT / "examples/pumped-hydro-week.json", "--set", "solver.relative_gap=0"),
    *("--set", 'agent.existing_storages=[{"capacity_mwh":900,"charge_mw":90,"discharge_mw":80}]'),
    *("--set", "market.export_limit_mw=320", "--set", "discretization.nodes=9"),
]


def rows(done):
    return list(csv.DictReader(io.StringIO(done.stdout)))


def without_times(result):
    return {name: value for name, value in result.items() if name not in {"solve_time", "history"}}


@pytest.fixture
def remote(server):
    return {"env": {"STORVAL_SERVER": server.address}}


def test_value_answers_alike_in_process_and_from_a_server(storval, server, tmp_path):
    direct = server.api.Value(json.loads(DAY.read_text()))
    for words in ["value", DAY], ["--server", server.address, "value", DAY]:
        assert without_times(storval.json(*words)) == without_times(direct)
    assert not list(tmp_path.iterdir())


def test_value_tells_people_the_price_and_its_parts(storval):
    result = storval.json("value", DAY)
    done = storval("value", DAY)
    price, intrinsic = result["indifference_price"], result["intrinsic_value"]
    for label, amount in [
        ("Indifference price", price),
        ("at least", result["lower_bound"]),
        ("at most", result["upper_bound"]),
        ("Intrinsic value", intrinsic),
        ("Extrinsic value", price - intrinsic),
        ("Per MW and day", price / 10),
    ]:
        assert re.search(f"{label} +{amount:,.2f} ", done.stdout), label
    assert "24 x 1 h from 2025-04-07 00:00 +02:00" in done.stdout
    assert done.stderr == ""


def test_warnings_go_to_standard_error(storval):
    narrow = ["--set", 'discretization={"method":"GAUSS_HERMITE","nodes":2}']
    warnings = storval.json("value", DAY, *narrow)["warnings"]
    assert warnings
    assert storval("value", DAY, *narrow).stderr == "".join(f"warning: {w}\n" for w in warnings)


def test_a_name_cannot_steer_the_terminal(storval):
    assert "\x1b" not in storval("value", SPREAD, "--set", "storages[0].name=\x1b[2Jx").stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "Commands:"),
        (["valeu"], 'did you mean "value"?'),
        (["value"], "REQUEST is required"),
        (["value", DAY, "--jsno"], 'did you mean "--json"?'),
        (["value", DAY, DAY], "unexpected argument"),
        (["value", DAY, "--timeout", "5"], "a positive duration"),
        (["value", DAY, "--threads", "-1"], "--threads"),
        (["value", DAY, "--server", "http://localhost:1"], "HOST:PORT"),
        (["value", DAY, "--set", "storages[0].charge_efficiency=95"], "charge_efficiency: "),
        (["value", ROOT / "examples/battery.json"], "give --prices FILE"),
        (["submit", DAY, "--control", "--prices", DAY], "the price options do not apply"),
        (["decide", DAY, "--price", "5"], "--period"),
        (["decide", DAY, "--period", "2", "--price", "5"], "(see --levels)"),
        (["decide", DAY, "--period", "1", "--price", "5,5"], "--price: "),
        (["decide", DAY, "--period", "1", "--period", "2"], "given twice"),
        (["simulate", DAY, "--source", "continous"], 'did you mean "CONTINUOUS"?'),
        (["simulate", "monday", "--set", "solver.seed=1"], "need a request file"),
        (["sweep", DAY, "--vary", "capacity_mwh=1:2:0"], "a range must reach its end"),
        (["sweep", DAY, "--vary", "capacity_mwh"], "NAME=FIRST:LAST:STEP"),
        (["sweep", DAY, "--vary", "colour=1"], "colour"),
        (["sweep", DAY, "--vary", "capacity_mwh=-1"], "capacity_mwh"),
    ],
)
def test_bad_usage_exits_with_2(storval, words, message):
    done = storval(*words, check=False)
    assert done.returncode == 2
    assert message in done.stderr


def test_version_is_the_projects(storval):
    version = re.search(r"storval VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[1]
    assert storval("--version").stdout == f"storval {version}\n"


def test_output_that_cannot_be_written_is_a_failure():
    with open("/dev/full", "w") as full:
        done = subprocess.run([BIN / "storval", "value", DAY], stdout=full, env=environment())
    assert done.returncode == 1


def test_an_absent_server_is_named(storval):
    with socket.socket() as unserved:
        unserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unserved.getsockname()[1]}"
        for words in ["value", DAY], ["watch", "monday"]:
            error = storval.refusal(*words, "--server", address)
            assert "UNAVAILABLE" in error
            assert f"Is storval-server running at {address}" in error


def test_certificates_and_a_token_reach_the_server(storval, start_server, pki, tokens):  # noqa: F811
    server = start_server(
        *tls_flags(pki), "--tls-client-ca", pki / "ca.pem", "--tokens-file", tokens
    )
    (storval.folder / "token").write_text(ALICE + "\r\n", "utf-16")
    call = ["value", SPREAD, "--server", server.address]
    trust = ["--tls-ca", pki / "ca.pem"]
    certificate = ["--client-cert", pki / "alice.pem", "--client-key", pki / "alice.key"]
    token = ["--token-file", "token"]
    assert "400.00" in storval(*call, *trust, *certificate, *token).stdout
    assert "400.00" in storval(*call, *trust, *certificate, env={"STORVAL_TOKEN": ALICE}).stdout
    for options, message in [
        (trust + certificate, "Give a token with --token-file"),
        (trust + token, "UNAUTHENTICATED"),
        (token, "do both sides agree on TLS?"),
        (["--tls-ca", pki / "other-ca.pem", *certificate, *token], "UNAVAILABLE"),
        (["--tls-ca", "token"], "PEM"),
        (certificate[:2], "go together"),
        (["--token-file", tokens], "one word"),
    ]:
        error = storval.refusal(*call, *options)
        assert message in error
        assert ALICE not in error


def test_a_token_leaves_the_machine_unencrypted_only_if_allowed(storval, start_server, tokens):  # noqa: F811
    # The test's own server, under a name that is not known to be this machine's.
    call = ["list", "--server", "ipv4:" + start_server("--tokens-file", tokens).address]
    env = {"STORVAL_TOKEN": ALICE, "grpc_proxy": ""}
    assert "unencrypted" in storval.refusal(*call, env=env)
    assert storval(*call, "--allow-plaintext-token", env=env).stdout == "No valuations.\n"


def test_a_deadline_ends_the_call(storval, remote):
    for where in {}, remote:
        assert "DEADLINE_EXCEEDED" in storval.refusal(
            "value", *ENDLESS, "--timeout", "0.2s", **where
        )


def test_without_a_server_valuations_live_in_a_file(storval, tmp_path):
    assert storval.json("list")["valuations"] == []
    assert "NOT_FOUND" in storval.refusal("get", "a")
    assert not (tmp_path / "storval.db").exists()

    assert storval.json("submit", SPREAD, "--id", "a")["state"] == "SUCCEEDED"
    assert storval.json("get", "a")["result"]["indifference_price"] == pytest.approx(400)
    assert "ALREADY_EXISTS" in storval.refusal("submit", DAY, "--id", "a")
    storval("submit", SPREAD, "--id", "b")
    assert re.search(r"^a +SUCCEEDED .* 400\.00$", storval("list").stdout, re.MULTILINE)
    assert len(storval.json("list", "--page-size", 1)["valuations"]) == 1
    assert [v["id"] for v in storval.json("list", "--page-size", 1, "--all")["valuations"]] == [
        "b",
        "a",
    ]
    assert storval.json("list", "--store", "other.db")["valuations"] == []
    storval("delete", "a")
    assert "NOT_FOUND" in storval.refusal("decide", "a", "--period", 1, "--price", 10)


def test_submit_watch_and_cancel_on_a_server(storval, remote):
    assert storval.json("submit", *ENDLESS, "--id", "long", **remote)["state"] in {
        "QUEUED",
        "RUNNING",
    }
    assert storval.json("cancel", "long", **remote)["state"] == "CANCELLED"
    assert "CANCELLED" in storval.refusal("watch", "long", **remote)
    assert "CANCELLED" in storval("get", "long", **remote).stdout

    storval("submit", SPREAD, "--id", "short", **remote)
    lines = storval("watch", "short", "--json", **remote).stdout.splitlines()
    assert [json.loads(line) for line in lines][-1]["state"] == "SUCCEEDED"
    assert "400.00" in storval("watch", "short", **remote).stdout


def test_watch_outlives_a_restart_of_the_server(storval, start_server):
    first = start_server()
    storval("submit", *ENDLESS, "--id", "long", "--server", first.address)
    words = [BIN / "storval", "watch", "long", "--json", "--server", first.address]
    with subprocess.Popen(words, stdout=subprocess.PIPE, env=environment()) as watch:
        try:
            watch.stdout.readline()
            first.kill()
            start_server("--listen", first.address).api.CancelValuation({"valuation_id": "long"})
            last = watch.communicate(timeout=PATIENCE)[0].splitlines()[-1]
        finally:
            watch.kill()
    assert b'"CANCELLED"' in last


def test_a_terminal_gets_a_progress_bar_which_is_erased(storval, server, remote):
    storval("submit", *ENDLESS, "--id", "shown", **remote)
    screen, terminal = pty.openpty()
    os.set_blocking(screen, False)
    shown = bytearray()

    def shows(pattern):
        with contextlib.suppress(OSError):
            shown.extend(os.read(screen, 1 << 16))
        return re.search(pattern, shown)

    words = [BIN / "storval", "watch", "shown", "--server", server.address]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=terminal, env=environment()
    ) as watch:
        try:
            wait_until(lambda: shows(rb"\r\[[# ]{20}\] \d+ s  iteration \d+"), "the bar")
        finally:
            storval("cancel", "shown", **remote)
        wait_until(lambda: shows(rb"\r\x1b\[Kstorval: CANCELLED"), "the bar to go")
        assert b"\x1b" not in watch.stdout.read()
    os.close(screen)
    os.close(terminal)


def test_decide_says_how_to_ask_for_the_next_period(storval):
    storval("submit", SPREAD, "--id", "a")
    first = storval("decide", "a", "--period", 1, "--price", -5).stdout
    assert re.search("Buy spot +10 +MWh\nCash flow +50.00", first)
    state = first.split("For the next period:")[1].split()
    second = storval.json("decide", "a", "--period", 2, "--price", 50, *state)
    assert second["storages"][0]["discharge_mwh"] == pytest.approx(10)
    assert second["next_state"]["cash"] == pytest.approx(550)


def test_a_request_file_is_trained_and_not_kept(storval, start_server):
    server = start_server()
    given = {"given_paths": [{"prices": [20, 70]}]}
    answer = storval.json("simulate", SPREAD, "--input", given, "--server", server.address)
    assert answer["terminal_wealth"]["mean"] == pytest.approx(500)
    assert server.api.ListValuations({})["valuations"] == []


def test_csv_holds_the_responses_numbers_exactly(storval):
    storval("submit", DAY, "--id", "a")

    def column(name, *words):
        return [float(row[name]) for row in rows(storval(*words, "--csv"))]

    words = ["bids", "a", "--period", 12, "--levels", 10]
    assert column("price", *words) == [point["price"] for point in storval.json(*words)["points"]]
    words = ["hedges", "a", "--paths", 50, "--skip-sensitivities"]
    hedges = storval.json(*words)
    assert column("delta_mwh", *words) == [each["delta_mwh"] for each in hedges["periods"]]
    assert column("delta_mwh", *words, "--by", "day") == [hedges["days"][0]["delta_mwh"]]
    words = ["value-functions", "a", "--periods", 12, "--nodes", 3, "--levels", "0,7.5"]
    assert column("value", *words) == storval.json(*words)["curves"][0]["values"]
    words = ["simulate", "a", "--returned-paths", 2, "--source", "continuous", "--seed", 7]
    paths = storval.json(*words)["paths"]
    assert column("cash", *words) == paths[0]["cash"] + paths[1]["cash"]


def test_a_sweep_is_in_order_and_goes_on_past_a_bad_point(storval):
    words = [
        "sweep",
        SPREAD,
        "--vary",
        "capacity_mwh=5,-1",
        "--vary",
        "discharge_efficiency=0.8:1:0.1",
    ]
    table = rows(storval(*words, "--csv"))
    assert [row["discharge_efficiency"] for row in table] == ["0.8", "0.9", "1"] * 2
    prices = [float(row["indifference_price"]) for row in table[:3]]
    assert prices == pytest.approx([5 * (50 * efficiency - 10) for efficiency in (0.8, 0.9, 1)])
    assert all(
        row["capacity_mwh"] == "-1" and "capacity_mwh: " in row["remark"] for row in table[3:]
    )
    lines = storval(*words, "--json").stdout.splitlines()
    assert sorted(json.loads(line)["index"] for line in lines) == list(range(6))


def test_a_control_problem_is_solved_and_asked(storval):
    # Selling a unit of stock earns 3.
    sell = {"variable": "sell", "coefficient": -1}
    stage = {
        "after": [{"name": "sell", "upper": 2}],
        "dynamics": {"stock": {"terms": [{"variable": "stock"}, sell]}},
        "costs": [{"pieces": [{"terms": [sell | {"coefficient": -3}]}]}],
    }
    shop = {
        "problem": {"states": [{"name": "stock", "initial": 3, "lower": 0}], "stages": [stage] * 2}
    }
    assert re.search("Optimal cost +-9.000", storval("solve-control", shop).stdout)
    storval("submit", shop, "--control", "--id", "shop")
    words = ["decide-control", "shop", "--stage", 2, "--state", "stock=1.5", "--node", 0]
    assert storval.json(*words)["controls"] == pytest.approx({"sell": 1.5})
    assert re.search("sell +1.5\n", storval(*words).stdout)
