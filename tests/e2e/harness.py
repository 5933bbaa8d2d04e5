"""Runs the built programs for the end-to-end tests. conftest.py has the fixtures."""

import functools
import json
import os
import signal
import subprocess
import time
import urllib.request
from pathlib import Path

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("STORVAL_BIN", ROOT / "build/bin")).resolve()
TOOLS = Path(os.environ.get("STORVAL_TOOLS", Path.home() / ".cache/storval/tools"))
SERVICE = "storval.v1.ValuationService"
PATIENCE = 120  # Seconds. Only a failing test waits this long.


def environment(extra=None):
    """The tests' environment, with the test tools and without the developer's own settings."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("STORVAL_")}
    kept["PATH"] = f"{BIN}:{TOOLS}/bin:{TOOLS}/python/bin:{kept['PATH']}"
    return kept | (extra or {})


def wait_until(condition, what="a condition"):
    """Returns the first true value of condition()."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


@functools.cache
def descriptors():
    """The API's descriptors, in a pool of their own."""
    pool = descriptor_pool.DescriptorPool()
    content = (BIN.parent / "storval.binpb").read_bytes()
    for file in descriptor_pb2.FileDescriptorSet.FromString(content).file:
        pool.Add(file)
    return pool


class Api:
    """Calls the service with dictionaries: api.Value({...}). A failure raises grpc.RpcError.

    A request may also be a message. Responses use the proto's field names and show zeros; a
    stream is an iterator.
    """

    def __init__(self, address, credentials=None, token=None, service=SERVICE):
        options = [
            ("grpc.max_receive_message_length", -1),
            ("grpc.use_local_subchannel_pool", 1),
            ("grpc.enable_http_proxy", 0),
        ]
        self.channel = (
            grpc.secure_channel(address, credentials, options)
            if credentials
            else grpc.insecure_channel(address, options)
        )
        self._metadata = [("authorization", f"Bearer {token}")] if token else []
        self._service = descriptors().FindServiceByName(service)

    def message(self, method, fields):
        """The request message of `method`, filled from a dictionary."""
        kind = message_factory.GetMessageClass(self._service.methods_by_name[method].input_type)
        return json_format.ParseDict(fields, kind())

    def __getattr__(self, name):
        if name not in self._service.methods_by_name:
            raise AttributeError(name)
        return functools.partial(self._call, self._service.methods_by_name[name])

    def _call(self, method, request, timeout=PATIENCE):
        if isinstance(request, dict):
            request = self.message(method.name, request)
        start = self.channel.unary_stream if method.server_streaming else self.channel.unary_unary
        parse = message_factory.GetMessageClass(method.output_type).FromString
        return start(
            f"/{self._service.full_name}/{method.name}",
            response_deserializer=lambda content: json_format.MessageToDict(
                parse(content),
                preserving_proto_field_name=True,
                always_print_fields_with_no_presence=True,
            ),
        )(request.SerializeToString(), timeout=timeout, metadata=self._metadata)

    def wait(self, valuation_id):
        """The valuation once it has ended."""
        return list(self.WatchValuation({"valuation_id": valuation_id}))[-1]

    def train(self, request, field="request"):
        """Creates a valuation, sees it succeed, and returns it."""
        valuation = self.wait(self.CreateValuation({field: request})["id"])
        assert valuation["state"] == "SUCCEEDED", valuation
        return valuation


class Server:
    """A real storval-server on free loopback ports, with its default store in `folder`."""

    def __init__(self, folder, *flags, env=None, launcher=()):
        self.log_path = folder / f"server-{time.monotonic_ns()}.log"
        ports = {"STORVAL_LISTEN": "127.0.0.1:0", "STORVAL_METRICS_LISTEN": "127.0.0.1:0"}
        with self.log_path.open("w") as log:
            self.process = subprocess.Popen(
                [*launcher, BIN / "storval-server", *map(str, flags)],
                cwd=folder,
                env=environment(ports | (env or {})),
                stdout=log,
                stderr=log,
            )
        try:
            serving = wait_until(self._serving, "the server to start")
        except BaseException:
            self.kill()
            raise
        self.address = serving["address"]
        self.metrics_address = serving.get("metrics_address")
        self.api = Api(self.address)

    def _serving(self):
        assert self.process.poll() is None, self.log_path.read_text()
        return next(iter(self.events("serving")), None)

    def events(self, name):
        """The log's entries for one kind of event."""
        lines = self.log_path.read_text().split("\n")[:-1]
        entries = (json.loads(line) for line in lines if line.startswith("{"))
        return [entry for entry in entries if entry["event"] == name]

    def metrics_text(self):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{self.metrics_address}/metrics", timeout=PATIENCE) as page:
            return page.read().decode()

    def metrics(self):
        """Each sample by its name and labels, as Prometheus prints them."""
        lines = (line for line in self.metrics_text().splitlines() if not line.startswith("#"))
        return {name: float(value) for name, value in (line.rsplit(" ", 1) for line in lines)}

    def stop(self):
        """Sends SIGTERM, and returns the exit status."""
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(PATIENCE)

    def kill(self):
        self.process.kill()
        self.process.wait()


class Command:
    """Runs the storval command in a folder. A dictionary among the arguments becomes a file."""

    def __init__(self, folder):
        self.folder = folder

    def __call__(self, *arguments, check=True, env=None, **options):
        """Returns the finished process, with its output as text."""
        done = subprocess.run(
            [BIN / "storval", *map(self._argument, arguments)],
            cwd=self.folder,
            env=environment(env),
            capture_output=True,
            text=True,
            **{"timeout": PATIENCE, **options},
        )
        assert not check or done.returncode == 0, done.stderr
        return done

    def json(self, *arguments, **options):
        """Runs with --json, and returns the parsed output."""
        return json.loads(self(*arguments, "--json", **options).stdout)

    def refusal(self, *arguments, **options):
        """Sees the command fail without crashing, and returns its standard error."""
        done = self(*arguments, check=False, **options)
        assert 0 < done.returncode < 126, (done.returncode, done.stdout, done.stderr)
        return done.stderr

    def _argument(self, argument):
        if not isinstance(argument, dict):
            return str(argument)
        path = self.folder / f"request-{time.monotonic_ns()}.json"
        path.write_text(json.dumps(argument))
        return str(path)


def refusal(code, call, *arguments, **options):
    """Sees an Api call fail with the status named `code`, and returns the message."""
    try:
        answer = call(*arguments, **options)
        answer = answer if isinstance(answer, dict) else list(answer)
    except grpc.RpcError as error:
        assert error.code().name == code, (error.code(), error.details())
        return error.details()
    raise AssertionError(f"expected {code}, got {answer}")
