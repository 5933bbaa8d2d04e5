#!/usr/bin/env python3
"""Measures how often a month's model_range holds what a backtest then earns.

Usage: model_range.py REQUEST.json TIME_ZONE FILE.csv... [options of `storval backtest`]

The files' lines start with ISO times, as `storval prices --csv` writes them. The first file's
columns are taken from all.
"""

import datetime as dt
import json
import os
import statistics
import subprocess
import sys
import tempfile
import zoneinfo
from pathlib import Path
from typing import Any

STORVAL = os.environ.get("STORVAL", "build/bin/storval")


def answer(*arguments: str) -> dict[str, Any]:
    done = subprocess.run([STORVAL, *arguments, "--json"], check=True, capture_output=True)
    return dict(json.loads(done.stdout))


def main(request: str, zone: str, *words: str) -> None:
    files = [Path(word).read_text().splitlines() for word in words if word.endswith(".csv")]
    options = [word for word in words if not word.endswith(".csv")]
    header = files[0][0]
    width = header.count(",") + 1
    rows = [",".join(row.split(",")[:width]) for lines in files for row in lines[1:]]
    times = [dt.datetime.fromisoformat(row.split(",")[0]) for row in rows]
    step = times[1] - times[0]
    held, widths = [], []
    with tempfile.TemporaryDirectory() as folder:
        known = Path(folder, "known.csv")
        given = request, "--set", f"horizon.time_zone={zone}", "--prices", str(known), *options
        known.write_text("\n".join([header, *rows]))
        for month in answer("backtest", *given)["months"]:
            start = dt.datetime.strptime(month["month"], "%Y-%m")
            start = start.replace(tzinfo=zoneinfo.ZoneInfo(zone))
            end = (start + dt.timedelta(days=31)).replace(day=1)
            first, stop = ((edge - times[0]) // step for edge in (start, end))
            if first * step < dt.timedelta(days=28) or stop > len(rows):
                continue
            known.write_text("\n".join([header, *rows[:first]]))
            valued = answer("value", *given, "--set", f"horizon.periods={stop - first}")
            if likely := valued.get("model_range"):
                held.append(likely["low"] <= month["profit"] <= likely["high"])
                widths.append((likely["high"] - likely["low"]) / valued["indifference_price"])
    median = statistics.median(widths)
    print(f"held {sum(held)} of {len(held)} months; median width {median:.0%} of the price")


if __name__ == "__main__":
    main(*sys.argv[1:])
