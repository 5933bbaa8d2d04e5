"""Runs the commands that the help, the README and the docs show.

A block fenced as ```sh is run if each of its commands is `storval` and it names no server. One
fenced as ```bash is not.
"""

import re
import subprocess

import pytest
from harness import BIN, PATIENCE, ROOT, Command, environment

PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
COMMANDS = re.findall(
    r"^  ([a-z-]+)  ", Command(ROOT)("--help").stdout.split("Commands:")[1], re.MULTILINE
)


@pytest.fixture
def shell(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "build").mkdir()
    (tmp_path / "build/bin").symlink_to(BIN)

    def run(script, **settings):
        done = subprocess.run(
            ["bash", "-euo", "pipefail", "-c", script],
            cwd=tmp_path,
            env=environment(settings),
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert done.returncode == 0, f"{script}\n{done.stderr}"
        return done.stdout

    return run


def is_runnable(block):
    if "--server" in block or "://" in block:
        return False
    lines = block.replace("\\\n", "").splitlines()
    return all(re.match(r"(build/bin/)?storval |#|$", line) for line in lines)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_commands_run_and_its_links_lead_somewhere(shell, page):
    text = page.read_text()
    for block in filter(is_runnable, re.findall(r"^```sh\n(.*?)^```", text, re.M | re.S)):
        shell(block)
    for target in re.findall(r"\]\(([^)#: ]+)[#)]", text):
        assert (page.parent / target).exists(), target


def words_and_numbers(line):
    parts = re.split(r"(-?\d[\d,]*\.\d+)", line)
    return " ".join(parts[::2]).split(), [float(part.replace(",", "")) for part in parts[1::2]]


@pytest.mark.parametrize(
    ("page", "fewest_steps"),
    [
        ("README.md", 1),
        ("docs/tutorial.md", 5),
        ("docs/control-problems.md", 3),
        ("docs/auctions.md", 2),
    ],
)
def test_a_page_shows_what_its_commands_print(shell, page, fewest_steps):
    text = (ROOT / page).read_text()
    steps = re.findall(r"```sh\n([^`]*)```\n\n```text\n([^`]*)```", text)
    assert len(steps) >= fewest_steps
    for commands, shown in steps:
        printed = shell(commands)
        found = [words_and_numbers(line) for line in printed.splitlines()]
        for words, numbers in map(words_and_numbers, shown.splitlines()):
            # Another processor's last bits can change where a solver stops.
            assert (words, pytest.approx(numbers, rel=0.002)) in found, printed


@pytest.mark.parametrize("command", COMMANDS)
def test_a_commands_examples_run(shell, start_server, command):
    examples = shell(f"storval {command} --help").split("Example:")[1]
    assert f"storval {command}" in examples
    if command == "cancel":
        # Only what has not ended can be cancelled.
        address = start_server().address
        slow = "examples/solar-day-ahead.json --set solver.relative_gap=0"
        shell(f"storval submit {slow} --id long-run\n{examples}", STORVAL_SERVER=address)
        return
    if "monday" in examples:
        shell("storval submit examples/battery-day.json --id monday")
    shell(examples)


def test_the_manual_names_every_command():
    manual = (ROOT / "docs/cli.md").read_text()
    assert len(COMMANDS) >= 15
    assert [command for command in COMMANDS if f"`{command}" not in manual] == []


def test_the_demo_prices_a_battery_on_a_server(shell):
    output = shell(str(ROOT / "scripts/demo"), STORVAL_BIN=str(BIN))
    price = shell("storval value examples/battery-day.json").split("Solved by")[0]
    assert "storval-server is listening on 127.0.0.1:" in output
    assert price in output
