"""Puts extreme values in every numeric field of every request, one field at a time.

The fields are found by reflection, so a new one is covered at once. Each call must give a finite
answer or a refusal, in bounded time and memory.
"""

import itertools
import json
import math
import random
import re

import grpc
import pytest
from extreme_seeds import CONTROL, SEEDS, SITES, TRAINED
from google.protobuf.descriptor import FieldDescriptor as Field
from harness import BIN, ROOT, SERVICE, Server, descriptors

SECONDS = 30  # For a call that takes milliseconds on ordinary numbers, on a loaded machine.
MEMORY_CAP = 2 << 30
REFUSALS = {"INVALID_ARGUMENT", "RESOURCE_EXHAUSTED", "FAILED_PRECONDITION", "OUT_OF_RANGE"}
# Their wild problems make CLP fail an assertion, or factorise for ever.
TRIPPING_SEEDS = [10555, 10885, 11413, 11578]
LOOPING_SEEDS = [2152, 3521]

REALS = [math.nan, math.inf, -math.inf, 0, -1, 1e300, -1e300, 1e-300, 2.0**63]
EXTREMES = {
    Field.CPPTYPE_DOUBLE: REALS,
    Field.CPPTYPE_FLOAT: REALS,
    Field.CPPTYPE_INT32: [0, -1, 2**31 - 1, -(2**31)],
    Field.CPPTYPE_INT64: [0, -1, 2**63 - 1, -(2**63), 2**31 - 1, 253402300799],
    Field.CPPTYPE_UINT32: [0, 2**32 - 1],
    Field.CPPTYPE_UINT64: [0, 2**64 - 1],
    Field.CPPTYPE_ENUM: [-1, 2**31 - 1],
}


def is_map(field):
    return field.message_type is not None and field.message_type.GetOptions().map_entry


def value_field(field):
    return field.message_type.fields_by_name["value"] if is_map(field) else field


def numeric_paths(kind):
    """Each numeric field below a message type, as the fields that lead to it."""
    for field in kind.fields:
        if value_field(field).message_type:
            below = numeric_paths(value_field(field).message_type)
            yield from ((field, *path) for path in below)
        elif value_field(field).cpp_type in EXTREMES:
            yield (field,)


def children(message, field):
    if field.label != Field.LABEL_REPEATED:
        return [getattr(message, field.name)] if message.HasField(field.name) else []
    entries = getattr(message, field.name)
    return [entries[key] for key in sorted(entries)] if is_map(field) else list(entries)


def reach(message, path):
    """How much of a path a message has. A list at its end counts if it is not empty."""
    field, *rest = path
    if not rest:
        return int(field.label != Field.LABEL_REPEATED or len(getattr(message, field.name)) > 0)
    return max((1 + reach(child, rest) for child in children(message, field)), default=0)


def put(message, path, value):
    """Sets the field at the end of a path, making what leads to it where that is missing."""
    field, *rest = path
    target = getattr(message, field.name)
    if rest:
        if found := children(message, field):
            target = max(found, key=lambda child: reach(child, rest))
        elif field.label == Field.LABEL_REPEATED:
            target = target["x"] if is_map(field) else target.add()
        put(target, rest, value)
    elif is_map(field):
        target[min(target, default="x")] = value
    elif field.label != Field.LABEL_REPEATED:
        setattr(message, field.name, value)
    elif target:
        target[len(target) // 2] = value
    else:
        target.append(value)


def mutants(seeds):
    """(what was changed, the request), from each seed that has the most of the way to the field."""
    for path in numeric_paths(next(iter(seeds.values())).DESCRIPTOR):
        best = max(reach(seed, path) for seed in seeds.values())
        fitting = [name for name, seed in seeds.items() if reach(seed, path) == best]
        for name in fitting:
            for value in EXTREMES[value_field(path[-1]).cpp_type]:
                request = type(seeds[name])()
                request.CopyFrom(seeds[name])
                put(request, path, value)
                yield f"{name}: {'.'.join(field.name for field in path)} = {value}", request


class Target:
    """A server under a memory cap, which is started again if it dies or hangs."""

    def __init__(self, folders):
        self.folders = folders
        self.start()

    def start(self):
        # AddressSanitizer reserves terabytes.
        capped = b"__asan_init" not in (BIN / "storval-server").read_bytes()
        launcher = ["prlimit", f"--data={MEMORY_CAP}"] if capped else []
        folder = self.folders.mktemp("extreme")
        self.server = Server(folder, "--threads", 2, launcher=launcher)
        self.api = self.server.api
        for name, request in TRAINED.items():
            field = "control_request" if request is CONTROL else "request"
            self.api.CreateValuation({"valuation_id": name, field: request})
            assert self.api.wait(name)["state"] == "SUCCEEDED", self.api.wait(name)

    def call(self, method, request):
        answer = getattr(self.api, method)(request, timeout=SECONDS)
        answer = answer if isinstance(answer, dict) else list(answer)
        text = json.dumps(answer)
        if '"warning_codes": ["NO_PRICE"' in text:
            text = re.sub(r'"(indifference_price|lower_bound|upper_bound)": "NaN"', "", text)
        assert '"NaN"' not in text and 'Infinity"' not in text, f"{method} is not finite"
        return answer

    def use(self, valuation_id):
        """Trains a valuation that was accepted, and asks its policy."""
        about = {"valuation_id": valuation_id}
        try:
            ended = self.call("WatchValuation", about)[-1]
            if "error" in ended:
                code = list(grpc.StatusCode)[ended["error"]["code"]]
                assert code.name in REFUSALS, ended["error"]
            elif "control_result" in ended:
                self.call("DecideControl", about | {"stage": 1, "outcome": {}})
            else:
                self.call("Simulate", about | {"path_count": 3})
                self.call("Decide", about | {"period": 1, "observation": {"price": 35}})
        finally:
            self.api.DeleteValuation(about)

    def fault(self, method, request, must_refuse=False):
        """What went wrong in a call, if anything."""
        try:
            answer = self.call(method, request)
            if method == "CreateValuation":
                self.use(answer["id"])
            assert not must_refuse, "it was accepted"
        except AssertionError as error:
            return str(error)
        except grpc.RpcError as error:
            if error.code().name in {"UNAVAILABLE", "DEADLINE_EXCEEDED"}:
                self.server.kill()
                self.start()
            if error.code().name not in REFUSALS or not error.details():
                return f"{error.code().name}: {error.details()}"
        return None


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    started = Target(tmp_path_factory)
    yield started
    started.server.kill()


def methods_with_numbers():
    methods = descriptors().FindServiceByName(SERVICE).methods
    return [method.name for method in methods if any(numeric_paths(method.input_type))]


@pytest.mark.parametrize("method", methods_with_numbers())
def test_gives_a_finite_answer_or_a_refusal(target, method):
    assert method in SEEDS, "a new RPC needs an ordinary request in extreme_seeds.py"
    seeds = {name: target.api.message(method, fields) for name, fields in SEEDS[method].items()}
    for seed in seeds.values():
        target.call(method, seed)  # Else every mutant might be refused for another reason.
    # A sweep refuses point by point, and a history replaces parts of a request or of a market.
    refuses_nan = method not in {"Sweep", "Backtest", "Plan"}

    def must_refuse(change):
        unread = method == "Calibrate" and ": market." in change
        return refuses_nan and change.endswith("= nan") and not unread

    faults = [
        f"{change} -> {fault}"
        for change, request in mutants(seeds)
        if (fault := target.fault(method, request, must_refuse(change)))
    ]
    assert not faults, "\n".join([f"{len(faults)} faults", *faults])


def test_a_sweep_takes_any_value_of_any_parameter(target):
    axis = (ROOT / "proto/storval/v1/analysis.proto").read_text().split("message Axis")[1]
    parameters = set(re.findall(r'"(\w+)"', axis.split("string parameter")[0]))
    assert {"capacity_mwh", "nodes"} < parameters
    for parameter, value in itertools.product(sorted(parameters), REALS):
        sweep = {"request": SITES["level"], "axes": [{"parameter": parameter, "values": [1]}]}
        request = target.api.message("Sweep", sweep)
        request.axes[0].values[0] = value
        assert target.fault("Sweep", request) is None, (parameter, value)


def wild_problem(draw):
    """Free and bounded controls, tied by numbers from a ten-thousandth to 1e14."""

    def number():
        return draw.choice([-3, -1, 1, 2]) * 10.0 ** draw.choice([0, 0, *range(-4, 15, 3)])

    def terms(names):
        return [{"variable": name, "coefficient": number()} for name in draw.sample(names, 2)]

    names = ["x", "y", "a", "b", "c"]
    stages = [
        {
            "after": [{"name": u, "lower": draw.choice([0, "-Infinity"])} for u in names[2:]],
            "dynamics": {state: {"terms": terms(names)} for state in names[:2]},
            "constraints": [{"terms": terms(names) + terms(names), "upper": number()}],
            "costs": [{"pieces": [{"terms": terms(names)}]}],
        }
        for _ in range(3)
    ]
    states = [{"name": name, "initial": number()} for name in names[:2]]
    return {"problem": {"states": states, "stages": stages}, "solver": {"max_iterations": 5}}


def test_many_extreme_scales_at_once_end_no_server(target):
    tripped = 0
    for seed in [*range(100), *TRIPPING_SEEDS, *LOOPING_SEEDS]:
        try:
            target.call("SolveControl", wild_problem(random.Random(seed)))
        except grpc.RpcError as error:
            assert error.code().name in REFUSALS, error.details()
            tripped += "assertion" in error.details()
    assert tripped, "the requests no longer reach CLP's assertions"
