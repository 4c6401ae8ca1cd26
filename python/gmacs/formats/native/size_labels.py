"""The bins of a composition as people label them: 40, 40-44, [40,45), 150+, and what R makes of those."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

_N = r"(\d+(?:[.,]\d+)?)"
_POINTED = r"(\d+(?:\.\d+)?)"
_UNIT = re.compile(r"(?<=[\d+])[\s_.]*\(?(?:mm|cm)\)?")
_PREFIX = re.compile(r"(?:x|size|length|len|width|cl|cw|l)[\s_]*(?=[\d.<>\u2264\u2265])")
Shape = Literal["edge", "range", "above", "below", "midpoint"]
_FORMS: tuple[tuple[Shape, str], ...] = (
    ("edge", _N),
    ("range", rf"{_N}\s*(?:[-_\u2010-\u2015]|[_.]?to[_.]?)\s*<?{_N}"),
    ("range", rf"[\[(]\s*{_POINTED}\s*[,;]\s*{_POINTED}\s*[\])]"),
    ("above", rf"{_N}[\s_.]*(?:\+|plus|p|-|and[\s_.](?:over|above|up))"),
    ("above", rf"(?:>=?|\u2265|\+)\s*{_N}"),
    ("above", rf"[\[(]\s*{_POINTED}\s*[,;]\s*inf\s*[\])]"),
    ("below", rf"(?:<=?|\u2264)\s*{_N}"),
    ("midpoint", rf"mid(?:point)?[\s_.]*{_N}"),
)
# Sizes are recorded to a whole unit or finer, so one range may start this much above the end of the one before.
_STEP = 1.0


class Label(NamedTuple):
    shape: Shape
    size: float
    upper: float | None = None
    # R writes both 40.44 and 40-44 as X40.44. This is the second reading.
    as_range: tuple[float, float] | None = None


def label_of(cell: str) -> Label | None:
    text = _UNIT.sub("", cell[:60].strip().strip("\"'`").casefold())
    bare = text[found.end() :] if (found := _PREFIX.match(text)) else text
    if text.startswith("x") and re.fullmatch(r"[\d.]*\d[\d.]*(inf\.)?", bare):
        return _from_r(bare)
    for shape, form in _FORMS:
        if found := re.fullmatch(form, bare, re.ASCII):
            size, *upper = (float(each.replace(",", ".")) for each in found.groups())
            return Label("below", 0.0, size) if shape == "below" else Label(shape, size, upper[0] if upper else None)
    return None


def _from_r(text: str) -> Label | None:
    """R puts a point in place of every sign and bracket."""
    parts = text.removesuffix("inf.").strip(".").split(".")
    if not all(parts) or len(parts) > 4:
        return None
    splits = [(parts[:k], parts[k:]) for k in (1, 2) if 0 < len(parts) - k <= 2]
    pairs = [(float(".".join(lower)), float(".".join(upper))) for lower, upper in splits]
    pair = min((each for each in pairs if each[0] < each[1]), key=lambda each: each[1] - each[0], default=None)
    bracketed = text.startswith(".") and text.endswith(".") and not text.endswith("inf.")
    if len(parts) > 2 or bracketed:
        return pair and Label("range", *pair)
    size = float(".".join(parts))
    return Label("above", size) if text != text.strip(".") else Label("edge", size, as_range=pair)


def settled(labels: Mapping[str, Label]) -> dict[str, Label]:
    """With R's names read as ranges if they all can be, and follow one another."""
    doubtful = sorted((each for each in labels.values() if each.shape == "edge"), key=lambda each: each.size)
    if doubtful and not doubtful[-1].as_range and doubtful[-1].size.is_integer():
        doubtful.pop()
    pairs = [each.as_range for each in doubtful if each.as_range]
    starts = sorted({each.as_range[0] if each.as_range else each.size for each in labels.values()})
    in_order = all(upper <= next((s for s in starts if s > lower), math.inf) for lower, upper in pairs)
    if len(pairs) < len(doubtful) or not in_order:
        return dict(labels)
    return {text: Label("range", *each.as_range) if each.as_range else each for text, each in labels.items()}


def lower_edges(labels: Mapping[str, Label], breaks: Sequence[float]) -> dict[str, float]:
    """The lower edge of each of one sample's bins, by its label."""
    ordered = sorted(labels.items(), key=lambda item: item[1].size)
    for (text, label), (following, after) in itertools.pairwise(ordered):
        if label.size == after.size:
            raise ValueError(f'"{text}" and "{following}" are for the same size')
        if label.shape == "above":
            raise ValueError(f'"{text}" is open above, so it must be the last, but there is also "{following}"')
        if label.upper is not None and not 0 <= after.size - label.upper <= _STEP:
            fault = "overlap" if after.size < label.upper else "leave a gap; list the sizes between with zeros"
            raise ValueError(f'"{text}" and "{following}" {fault}')
    if backwards := [text for text, label in ordered if label.upper is not None and label.upper < label.size]:
        raise ValueError(f'"{backwards[0]}" ends below its start')
    sizes, shapes = [label.size for _, label in ordered], {label.shape for _, label in ordered}
    if "midpoint" in shapes:
        if shapes != {"midpoint"}:
            raise ValueError("expected midpoints for all the bins, or for none")
        sizes = _below_midpoints(sizes, breaks)
    elif "range" in shapes:
        sizes = _on_breaks([label for _, label in ordered], breaks)
    return {text: size for (text, _), size in zip(ordered, sizes, strict=True)}


def _below_midpoints(sizes: list[float], breaks: Sequence[float]) -> list[float]:
    classes = {(a + b) / 2: k for k, (a, b) in enumerate(itertools.pairwise(breaks))}
    if (first := classes.get(sizes[0])) is not None and list(classes)[first : first + len(sizes)] == sizes:
        return list(breaks[first : first + len(sizes)])
    widths = {round(b - a, 9) for a, b in itertools.pairwise(sizes)}
    if len(widths) != 1:
        raise ValueError("these midpoints are neither the size classes' nor evenly spaced: give the bins as ranges")
    return [size - min(widths) / 2 for size in sizes]


def are_midpoints(sizes: Sequence[float], edges: Sequence[float]) -> bool:
    """Whether each size is at the middle of a bin. Whole sizes from 65 to 69 have theirs at 67."""
    central = {(a + b) / 2 + shift for a, b in itertools.pairwise(edges) for shift in (0, -0.5, 0.5)}
    return len(sizes) > 1 and (central - set(edges)).issuperset(sizes)


def _on_breaks(labels: list[Label], breaks: Sequence[float]) -> list[float]:
    """Whole sizes from 101 to 105 are the class from 100.5 to 105.5, or from 100 to 105, if the model has that."""
    steps = {b.size - a.upper for a, b in itertools.pairwise(labels) if a.shape == b.shape == "range" and a.upper}
    whole = steps == {1}
    # After "171-175" and "176-180", ">180" stands for 181 and over.
    starts = [
        labels[0].size,
        *(b.size + (whole and b.shape == "above" and a.upper == b.size) for a, b in itertools.pairwise(labels)),
    ]
    for shift in (0.0, 0.5, 1.0) if whole and breaks else ():
        edges = [max(size - shift, 0) for size in starts]
        inside = {edge for edge in edges if edge and breaks[0] <= edge <= breaks[-1]}
        if inside and inside <= set(breaks):
            return edges
    return starts


def _mangled(labels: Mapping[str, Label]) -> Iterator[str]:
    """Sizes with decimals that R or pandas are likely to have made from other headings."""
    plain = {text: label.size for text, label in labels.items() if label.shape == "edge"}
    if len(broken := [text for text, size in plain.items() if size % 1]) == 1 and len(plain) > 2:
        (text,) = broken
        if text.endswith(".1") and text.removesuffix(".1") in labels:
            yield f'"{text}" is read as a size, but is what R and pandas call a second column "{text[:-2]}"; check it'
    prefixed = {text: label for text in plain if text[0].isdecimal() and (label := label_of(f"X{text}"))}
    if len(ranges := [(text, each) for text, each in settled(prefixed).items() if each.shape == "range"]) > 1:
        text, label = ranges[0]
        yield f'"{text}" and the like are read as sizes; if they are ranges, write "{label.size:g}-{label.upper:g}"'


def doubts(
    labels: Mapping[str, Label], edges: Mapping[str, float], breaks: Sequence[float], *, closed: bool
) -> Iterator[str]:
    """Labels that look mangled, and bins that say how wide they are but do not agree with the model's size classes.

    The series is `closed` if it gives the last bin's upper edge.
    """
    yield from _mangled(labels)
    if not breaks or all(label.shape != "range" for label in labels.values()):
        return
    own, last = sorted(edges.values()), max(edges, key=edges.__getitem__)
    cutting = [text for text, edge in edges.items() if breaks[0] < edge < breaks[-1] and edge not in breaks]
    if cutting and any(own[0] < each < own[-1] and each not in own for each in breaks):
        yield (
            f'the bin "{cutting[0]}" does not start at one of population.size_breaks, so the size classes are shared '
            "out among the bins; check both"
        )
    if not closed and (upper := labels[last].upper) is not None and upper + _STEP < breaks[-1]:
        yield (
            f'the last bin, "{last}", is taken as open above, up to {breaks[-1]:g}; '
            "if larger animals were left out, give the series an upper_edge"
        )
