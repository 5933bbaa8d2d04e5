"""Requests from dictionaries, files and pandas objects."""

import datetime
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import pandas as pd
from google.protobuf import json_format
from google.protobuf.message import Message

from storval.v1.calibrate_pb2 import PriceHistory
from storval.v1.site_pb2 import Horizon
from storval.v1.value_pb2 import ValueRequest

Kind = TypeVar("Kind", bound=Message)
Fields: TypeAlias = Mapping[str, Any]
File: TypeAlias = str | os.PathLike[str]
Series: TypeAlias = "pd.Series[Any]"
# The index of each series by time that was found in a request, with its field's path.
Indexes: TypeAlias = list[tuple[str, pd.DatetimeIndex]]


def _plain(value: Any, path: str, indexes: Indexes) -> Any:
    """`value` in the form of protobuf's JSON."""
    if isinstance(value, Message):
        return json_format.MessageToDict(value, preserving_proto_field_name=True)
    if isinstance(value, Mapping):
        return {
            key: _plain(entry, f"{path}.{key}".lstrip("."), indexes) for key, entry in value.items()
        }
    if isinstance(value, datetime.datetime):
        if value.tzinfo is None:
            raise ValueError(f"{path}: {value} has no time zone")
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.6f}s"
    if isinstance(value, pd.Series) and isinstance(value.index, pd.DatetimeIndex):
        indexes.append((path, value.index))
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [_plain(entry, f"{path}[{i}]", indexes) for i, entry in enumerate(value)]
    if isinstance(value, float) and pd.isna(value):
        raise ValueError(f"{path}: the value is missing (NaN)")
    return value


def to_message(
    kind: type[Kind], source: Kind | Fields | File, indexes: Indexes | None = None
) -> Kind:
    """A new message from another, from its fields, or from a JSON file."""
    message = kind()
    if isinstance(source, kind):
        message.CopyFrom(source)
        return message
    try:
        if isinstance(source, Mapping):
            fields = _plain(source, "", [] if indexes is None else indexes)
            return json_format.ParseDict(fields, message)
        if isinstance(source, Message):
            raise TypeError(f"expected a {kind.__name__}, found a {type(source).__name__}")
        content = Path(source).read_bytes()
        return json_format.Parse(content.decode(json.detect_encoding(content)), message)
    except json_format.ParseError as error:
        raise ValueError(str(error)) from None


def _steps(index: "pd.Index[Any]", path: str) -> pd.TimedeltaIndex:
    if not isinstance(index, pd.DatetimeIndex) or index.tz is None:
        raise ValueError(f"{path}: the index must be times with a zone (see tz_localize)")
    if len(index) < 2 or not (index.is_monotonic_increasing and index.is_unique):
        raise ValueError(f"{path}: the index must be at least two times, each later than the last")
    return index[1:] - index[:-1]


def zone_name(index: "pd.Index[Any]") -> str:
    """The IANA name of an index's zone, or "" for a fixed offset."""
    zone = getattr(index, "tz", None)
    return getattr(zone, "key", None) or getattr(zone, "zone", None) or ""


def period_starts(horizon: Horizon) -> pd.DatetimeIndex:
    start = pd.Timestamp(horizon.start.ToNanoseconds(), tz="UTC")
    starts = pd.date_range(start, periods=horizon.periods, freq=horizon.period.ToTimedelta())
    return starts.tz_convert(horizon.time_zone or "UTC").rename("start")


def check_covers(horizon: Horizon, indexes: Indexes) -> None:
    """A series is sent as bare numbers, so one that is shifted would pass unseen."""
    for path, index in indexes:
        starts = period_starts(horizon)
        if index.tz is None or len(index) != len(starts) or (index != starts).any():
            raise ValueError(
                f"{path}: the index must be the starts of the horizon's {len(starts)} periods, "
                f"{horizon.period.ToTimedelta()} apart from {starts.min()}"
            )


def complete_horizon(horizon: Horizon, indexes: Indexes) -> None:
    """Takes what the horizon leaves open from the first series."""
    if indexes and not (horizon.HasField("start") and horizon.HasField("period")):
        path, index = indexes[0]
        step = _steps(index, path)[0]
        if not horizon.HasField("start"):
            horizon.start.FromNanoseconds(index[0].value)
        if not horizon.HasField("period"):
            horizon.period.FromTimedelta(step)
    if indexes:
        horizon.periods = horizon.periods or len(indexes[0][1])
        horizon.time_zone = horizon.time_zone or zone_name(indexes[0][1])
    check_covers(horizon, indexes)


def value_request(source: ValueRequest | Fields | File) -> ValueRequest:
    """A request from its fields or from a JSON file.

    A list of numbers may be a series or an array, a time a datetime, and a duration a timedelta.
    Series indexed by time fill in the horizon, and must agree with it.
    """
    indexes: Indexes = []
    request = to_message(ValueRequest, source, indexes)
    complete_horizon(request.horizon, indexes)
    return request


def price_history(prices: Series) -> PriceHistory:
    """Prices indexed by the starts of their intervals. Missing rows and NaN are gaps."""
    prices = prices.sort_index()
    steps = _steps(prices.index, "prices")
    step = steps.min()
    longer_twice = (steps[1:] == steps[:-1]) & (steps[1:] != step)
    if (steps % step != pd.Timedelta(0)).any() or (longer_twice[1:] & longer_twice[:-1]).any():
        raise ValueError(f"prices: the step is not {step} throughout; resample the series first")
    history = PriceHistory()
    history.step.FromTimedelta(step)
    known = prices.dropna()
    runs = (known.index.to_series().diff() != step).cumsum()
    for _, run in known.groupby(runs):
        segment = history.segments.add(prices=run.tolist())
        segment.start.FromNanoseconds(run.index[0].value)
    return history
