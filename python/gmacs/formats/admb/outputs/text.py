"""Tables as ADMB lays them out. The R packages count lines and rules, so none may be added or left out."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

RULE = "#" + "-" * 92
SEX_NAMES = ("undetermined", "male", "female")
MATURITY_NAMES = ("undetermined", "mature", "immature")
SHELL_NAMES = ("undetermined", "new", "old")
KIND_NAMES = ("total", "retained", "discarded")


def numbers(values: ArrayLike) -> str:
    flat = np.ravel(values).tolist()
    return " ".join(["%.12g"] * len(flat)) % tuple(flat)


def rows(table: ArrayLike) -> list[str]:
    """A line for each row of the last axis. Most rows repeat another, and are formatted once."""
    array = np.ascontiguousarray(table, dtype=float)
    if not array.size:
        return []
    width = array.shape[-1]
    keys = array.reshape(-1, width).view(f"V{8 * width}").ravel().tolist()
    distinct = dict.fromkeys(keys)
    pattern = "\n".join([" ".join(["%.10g"] * width)] * len(distinct))
    lines = (pattern % tuple(np.frombuffer(b"".join(distinct)).tolist())).split("\n")
    return list(map(dict(zip(distinct, lines, strict=True)).__getitem__, keys))


def labels(*axes: Iterable[object]) -> list[str]:
    """Every combination, with the last axis changing fastest."""
    return list(map(" ".join, itertools.product(*([str(each) for each in axis] for axis in axes))))


def labelled(names: Sequence[str], table: ArrayLike) -> list[str]:
    return list(map(" ".join, zip(names, rows(table), strict=True)))


def frame(name: str, columns: str, lines: Iterable[str]) -> list[str]:
    return [f"{name}: dataframe", columns, *lines, ">EOD<", ""]


def vector(name: str, values: ArrayLike) -> list[str]:
    return [f"{name}: vector", numbers(values)]


def matrix(name: str, table: ArrayLike) -> list[str]:
    return [f"{name}: matrix", *rows(table), ">EOM<"]


def counting(count: int) -> str:
    return " ".join(map(str, range(1, count + 1)))


def joined(lines: Iterable[str]) -> str:
    return "\n".join(lines) + "\n"
