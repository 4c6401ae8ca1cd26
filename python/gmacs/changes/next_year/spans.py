"""What became of each key that names a year, and which of them the analyst should look at."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from gmacs.changes.next_year.notes import Notes
from gmacs.changes.wording import value_text, years_text
from gmacs.spec.base import Node, years_of
from gmacs.spec.curves import GivenInYears
from gmacs.spec.formulas import WithFormula
from gmacs.spec.harvest_rules import HarvestRule
from gmacs.spec.management import Averages, FutureRecruitment, Management, MinimumSize, Projection
from gmacs.spec.model import Spec
from gmacs.spec.open_ends import dated_keys
from gmacs.spec.parameters import Block, Deviations
from gmacs.spec.population import BiasRamp, MatrixInYears, Season
from gmacs.spec.tree import Tree, node_at
from gmacs.spec.years import ByYear


def describe(before: Spec, moved: Spec, final: Spec, notes: Notes) -> None:
    """`moved` has the spans of the new year, and `final` has the new yearly values too."""
    tree, last = Tree(before), before.years[1]
    # Many parameters can share one block of years, so they share a line.
    changes: dict[str, list[str]] = {}
    needs: dict[str, list[str]] = {}
    for name, node in tree.nodes.items():
        key = tree.key(node)
        for field, _ in dated_keys(node):
            subject = _subject(name, field)
            if isinstance(node, Season):
                change, need = _duration(node.duration, node_at(final, key).duration, last)
                subject = f"seasons.{node.name}.duration"
            elif isinstance(node, Management):
                lacking = str(last + 1) not in node_at(final, key).past_tacs
                change, need = "", f"give the TAC that was set for {last + 1}" * lacking
            else:
                change, need = _span(node, field, getattr(node_at(moved, key), field), last)
                if isinstance(node, Block | GivenInYears | MatrixInYears):
                    # A new value may have taken the place of the one that was carried.
                    spans = [entry.years for entry in node_at(final, key[:-1])]
                    change, need = (change, need) if node_at(moved, key).years in spans else ("", "")
                    given = node_at(final, key[:-2]) is not node_at(moved, key[:-2])
                    need = "" if given else need
            changes.setdefault(change, []).append(subject)
            needs.setdefault(need, []).append(subject)
        for need in _for_one_year(node, last):
            needs.setdefault(need, []).append(name)
    for lines, found in ((notes.changes, changes), (notes.needs, needs)):
        lines += [f"{', '.join(dict.fromkeys(names))}: {text}" for text, names in found.items() if text]


def _subject(name: str, field: str) -> str:
    whole = re.sub(r"(\[\d+\])?\.(blocks|by_year)(\[-?\d+\])?$", r".\2", name)
    return whole if field == "years" else f"{whole}.{field}"


def _duration(old: tuple[float, ...], new: tuple[float, ...], last: int) -> tuple[str, str]:
    if not isinstance(new, ByYear) or last + 1 in new.given:
        return "", ""
    carried = f"{value_text(new[-1])} is carried into {last + 1}"
    return carried, f"it was new in {last}, and {carried}: give that year's value" * (len(set(old[-2:])) > 1)


def _years(node: Node, value: Any) -> list[int]:
    if not isinstance(value, tuple):
        return [value]
    if isinstance(value[0], tuple):
        return [year for span in value for year in years_of(span)]
    return list(value if isinstance(node, BiasRamp | Deviations) else years_of((value[0], value[1])))


def _span(node: Node, field: str, moved: Any, last: int) -> tuple[str, str]:
    """What was changed, and what is needed."""
    old, new = _years(node, getattr(node, field)), _years(node, moved)
    if field == "knots":
        return "", f"they end in {old[-1]:g}, and the spline is level after that" * (last - 1 <= old[-1] < last + 1)
    was, now = years_text(old), years_text(new)
    if old == new:
        if isinstance(node, Averages | FutureRecruitment):
            return "", f"left at {was}, which did not reach the end: check that these years are still meant"
        just_short = field != "from_year" and max(old) == last
        return "", f"left at {was}, so it does not cover {last + 1}" * just_short
    if isinstance(node, Block | GivenInYears | MatrixInYears) and old[0] >= last:
        return (
            f"{was} becomes {now}",
            f"the value of {was} is carried into {new[-1]}: give that year's, or end the span",
        )
    return f"{was} becomes {now}", ""


def _for_one_year(node: Node, last: int) -> Iterator[str]:
    """Settings that were made for the old last year, and that no rule can bring up to date."""
    texts = [getattr(node, node.formula_key)] if isinstance(node, WithFormula) else []
    if isinstance(node, HarvestRule):
        texts = [formula.text for formula in node.formulas().values()]
    for text in filter(None, texts):
        for year in (last, last + 1):
            if re.search(rf"(?<![\w.]){year}(?![\w.])", text):
                yield f"its formula names {year}, and is left as it is: check that this year is still meant"
    if isinstance(node, FutureRecruitment) and node.first_deviation:
        yield f"first_deviation was given for the year after {last}: check it"
    if isinstance(node, MinimumSize):
        yield f"it acts only after {last + 1}: if it was in force in that year, give retention a block for it"
    if isinstance(node, Projection) and node.bmsy:
        yield f"bmsy is still {value_text(node.bmsy)}: check it"
    fixed = node.start if isinstance(node, Deviations) and not node.phase and isinstance(node.start, dict) else {}
    if str(last) in fixed and str(last + 1) not in fixed:
        yield f"these deviations are fixed, and any for {last + 1} is 0: give it in their start"
