"""Price histories from pandas, by the rules by which the command reads files."""

import datetime
import os
import warnings
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd

from storval._connection import StorvalWarning
from storval._times import DAY, HOUR, even_days, times_of
from storval.v1.calibrate_pb2 import PriceHistory

Series: TypeAlias = "pd.Series[Any]"
Seconds: TypeAlias = npt.NDArray[np.int64]

_SHORTEST_RUN = 6  # Fewer equal steps may be gaps.
_FEWEST_TO_JUDGE = 12
_MOST_INTERVALS = 5_000_000


def _by_time(prices: Series, doubts: list[str]) -> "pd.Series[float]":
    """Numbers in order of time, each time once."""
    if not isinstance(prices, pd.Series):
        raise TypeError(f"prices: expected a pandas Series, found a {type(prices).__name__}")
    times = times_of(prices.index, "prices")
    if times is not None and times.tz is None and (times == times.normalize()).all():
        times = times.tz_localize("UTC")  # Daily prices need no zone.
    if times is None or times.tz is None:
        raise ValueError("prices: the index must be times with a zone (see tz_localize)")
    for time, price in prices.dropna().items():
        if isinstance(price, bool | np.bool_ | str) or not np.isfinite(float(price)):
            raise ValueError(f"prices: {price!r} at {time} is not a price")
    numbers = pd.Series(prices.to_numpy(dtype=float, na_value=np.nan), times)
    if not times.is_unique:
        by_time = numbers.groupby(level=0)
        if (clashes := by_time.nunique() > 1).any():
            raise ValueError(f"prices: there are two prices for {clashes.idxmax()}")
        doubts.append(f"{times.duplicated().sum()} row(s) repeat another's time, and count once")
        numbers = by_time.first()
    if len(numbers) < 2:
        raise ValueError("prices: the index must be at least two times")
    return numbers.sort_index()


def _lengths(starts: Seconds) -> Seconds:
    """How long each price holds. A run of equal steps shows the step; any longer one is a gap."""
    steps = pd.Series(np.diff(starts))
    run = steps.groupby((steps != steps.shift()).cumsum()).transform("size")
    # No market's step is longer than an hour, unless it has no shorter one.
    shown = steps.where((run >= _SHORTEST_RUN) & (steps <= max(HOUR.seconds, steps.min())))
    if shown.isna().all():
        return np.full(len(starts), steps.min())
    # One or two short steps come from stray times, and leave the later ones as they were.
    shown = shown.fillna(steps.where((run > 2) & (steps < shown.ffill().bfill())))
    current = shown.ffill().bfill().to_numpy(np.int64)
    lengths = np.minimum(steps.to_numpy(), current)
    ends_on_grid = (starts[-1] - starts[:-1][lengths == current][-1]) % current[-1] == 0
    return np.append(lengths, current[-1] if ends_on_grid else lengths[-1])


def _pieces(starts: Seconds, lengths: Seconds, step: int) -> pd.DataFrame:
    """The intervals cut at each multiple of `step`: their row, their step's start, and seconds."""
    ends = starts + lengths
    counts = (ends - 1) // step - starts // step + 1
    if counts.sum() > _MOST_INTERVALS:
        raise ValueError(f"prices: there are more than {_MOST_INTERVALS:,} intervals")
    row = np.repeat(np.arange(len(starts)), counts)
    cell = (starts[row] // step + np.arange(len(row)) - (counts.cumsum() - counts)[row]) * step
    seconds = np.minimum(ends[row], cell + step) - np.maximum(starts[row], cell)
    return pd.DataFrame({"row": row, "cell": cell, "seconds": seconds})


def _on_one_grid(
    prices: "pd.Series[float]", step: int | None, doubts: list[str]
) -> tuple["pd.Series[float]", int]:
    """The prices by Unix time, and their step."""
    times = even_days(pd.DatetimeIndex(prices.index))
    starts = times.as_unit("s").astype("int64").to_numpy()
    lengths = _lengths(starts)
    wanted = step or int(lengths.max())
    # Averages start where a whole interval does, or else at midnight.
    whole = starts[lengths >= wanted]
    anchor = int(whole[0] if len(whole) else times[0].normalize().timestamp())
    pieces = _pieces(starts - anchor, lengths, wanted)
    shorter = np.minimum(lengths, wanted)
    strays = (np.maximum(lengths, wanted) % shorter != 0) | ((starts - anchor) % shorter != 0)
    # A few intervals may lie off the grid if, between them, they fill its steps.
    unfilled = pieces.groupby("cell").seconds.transform("sum") != wanted
    misfits = pieces.row[strays[pieces.row] & (unfilled | (4 * strays.sum() > len(starts)))]
    if len(misfits):
        raise ValueError(
            f"prices: the interval from {prices.index[misfits.iloc[0]]} does not fit a step of "
            f"{pd.Timedelta(seconds=wanted)}; resample the series first"
        )
    if strays.any():
        doubts.append(
            f"{strays.sum()} interval(s) lie off the grid, from {prices.index[strays.argmax()]}; "
            "each price counts for the time that it held"
        )
    if step is None and (changes := ~strays & (lengths != lengths[0])).any():
        doubts.append(
            f"the step changes at {prices.index[changes.argmax()]}; shorter "
            f"intervals are averaged to {wanted // 60} min, and price_history(step=...) keeps them"
        )
    pieces["price"] = prices.to_numpy()[pieces.row] * (pieces.seconds / wanted)
    cells = pieces.dropna().groupby("cell").sum()
    if partial := (cells.seconds != wanted).sum():
        doubts.append(
            f"{partial} interval(s) have prices for only a part, and are left without one"
        )
    cells.index += anchor
    return cells.price[cells.seconds == wanted], wanted


def price_history(prices: Series, step: datetime.timedelta | str | None = None) -> PriceHistory:
    """Prices indexed by the starts of their intervals. Missing rows and NaN are gaps.

    Shorter intervals are averaged to `step`, by default the longest, and longer ones repeated.
    """
    if step is not None and not pd.Timedelta(minutes=1) <= pd.Timedelta(step) <= DAY:
        raise ValueError(f"step: {step} is not from a minute to a day")
    wanted = None if step is None else int(pd.Timedelta(step).total_seconds())
    history = history_with_doubts(prices, wanted)
    for doubt in history.doubts:
        warnings.warn(StorvalWarning(doubt.text, doubt.code), stacklevel=2)
    return history


def history_with_doubts(
    prices: Series, step: int | None = None, energy: bool = True
) -> PriceHistory:
    """price_history for a call, whose answer repeats the doubts as its warnings."""
    doubts: list[str] = []
    known, seconds = _on_one_grid(_by_time(prices, doubts), step, doubts)
    if known.empty:
        raise ValueError(f"prices: no whole interval of {seconds // 60} min has prices")
    if energy and len(known) >= _FEWEST_TO_JUDGE and known.abs().max() < 2:
        doubts.append("every price is below 2 per MWh; if they are per kWh, multiply them by 1000")
    history = PriceHistory()
    for doubt in doubts:
        history.doubts.add(code="PRICE_FILE", text=f"prices: {doubt}")
    history.step.FromSeconds(seconds)
    for _, run in known.groupby((known.index.to_series().diff() != seconds).cumsum()):
        history.segments.add(prices=run.tolist()).start.FromSeconds(int(run.index[0]))
    return history


def read_parquet(
    path: str | os.PathLike[str], column: str | None = None, time_column: str | None = None
) -> Series:
    """A Parquet file's prices, indexed by time. It needs pyarrow: pip install storval[parquet].

    Name the columns unless the file has only one of numbers and one of times.
    """

    def choose(argument: str, given: str | None, names: list[str]) -> str:
        if given in frame.columns or (given is None and len(names) == 1):
            return given or names[0]
        raise ValueError(f"{path}: give {argument}=, one of {names or list(frame.columns)}")

    frame = pd.read_parquet(path)
    if time_column or times_of(frame.index, str(path)) is None:
        if time_column and time_column in frame.index.names:
            frame = frame.reset_index()
        kinds = frame.dtypes.items()
        stamped = [str(name) for name, kind in kinds if kind.kind == "M"]
        frame = frame.set_index(choose("time_column", time_column, stamped))
    return frame[choose("column", column, list(frame.select_dtypes("number").columns))]
