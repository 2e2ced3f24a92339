"""Seeded life data for the fits, about half of it right-censored."""

from __future__ import annotations

import atexit
import functools
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

BOLTZMANN = 8.617333262145e-5


def stresses(celsius: np.ndarray, volts: np.ndarray) -> np.ndarray:
    """The columns in which ln(life) has the slopes Ea and n, for use at 55 °C and 3 V."""
    heat = (1 / (celsius + 273.15) - 1 / 328.15) / BOLTZMANN
    return np.column_stack([heat, -np.log(volts / 3)])


def columns(size: int, is_stressed: bool) -> dict[str, np.ndarray]:
    draw, found, scale = np.random.default_rng(0), {}, 1000.0
    if is_stressed:
        found = {
            "celsius": draw.choice([105, 125, 150], size),
            "volts": draw.choice([4, 5, 6], size),
        }
        scale = 3e5 * np.exp(stresses(found["celsius"], found["volts"]) @ [0.7, 2.5])
    lives, ends = scale * draw.weibull(1.7, size), draw.uniform(100, 2000, size)
    hours = np.minimum(lives, ends).round(2) + 0.01
    return {"hours": hours.round(2), "failed": (lives < ends).astype(int), **found}


@functools.cache
def saved(size: int, is_stressed: bool) -> Path:
    folder, table = Path(tempfile.mkdtemp()), columns(size, is_stressed)
    atexit.register(shutil.rmtree, folder)
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    lines = [",".join(map(str, row)) + "\n" for row in (table, *rows)]
    (folder / "lives.csv").write_text("".join(lines), "utf-8")
    return folder / "lives.csv"


def frame_source(size: int, is_stressed: bool, from_file: bool) -> Callable[[], Any]:
    """For the peers: a function that gives the data as a pandas frame."""
    import pandas

    if from_file:
        return functools.partial(pandas.read_csv, saved(size, is_stressed))
    frame = pandas.DataFrame(columns(size, is_stressed))
    return lambda: frame
