"""Fixtures for the end-to-end tests, which run the programs in build/bin or in $STORVAL_BIN."""

import pytest

pytest.register_assert_rewrite("delivery_rules", "equivalence", "harness", "server_support")

from harness import ROOT, Command, Server  # noqa: E402
from server_support import Postgres, PostgresStore, SqliteStore  # noqa: E402


@pytest.fixture
def storval(tmp_path):
    """The command, in an empty folder: storval("list"), storval.json("value", request)."""
    return Command(tmp_path)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """A server with default settings that a file's tests share: .address, .api, .metrics()."""
    started = Server(tmp_path_factory.mktemp("server"))
    yield started
    try:
        assert started.stop() == 0, started.log_path.read_text()[-2000:]
    finally:
        started.kill()


@pytest.fixture
def start_server(tmp_path):
    """Starts servers with the given flags. They share the test's folder, and so its store."""
    started = []

    def start(*flags, **options):
        started.append(Server(tmp_path, *flags, **options))
        return started[-1]

    yield start
    for each in started:
        each.kill()


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and price files beside the checkout."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip(f"{folder} is absent")
    return folder


@pytest.fixture(scope="session")
def postgres():
    cluster = Postgres()
    yield cluster
    cluster.remove()


@pytest.fixture(params=["sqlite", "postgres"])
def store(request, tmp_path):
    """An empty store of each kind: .address, .sql(statement)."""
    if request.param == "sqlite":
        return SqliteStore(tmp_path / "store.db")
    return PostgresStore(request.getfixturevalue("postgres"))
