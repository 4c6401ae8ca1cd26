"""How two models' settings differ. A curve, a parameter or a set of deviations is one setting."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from gmacs.changes.differences.difference import Difference, Obstacle
from gmacs.changes.differences.subjects import words
from gmacs.changes.rows import alike
from gmacs.changes.wording import value_text, years_text
from gmacs.errors import Key
from gmacs.spec.base import Node, Selection, years_of
from gmacs.spec.curves import Curve, GivenInYears
from gmacs.spec.data import OBSERVED
from gmacs.spec.formulas import WithFormula
from gmacs.spec.model import Spec
from gmacs.spec.open_ends import dated_keys
from gmacs.spec.parameters import Block, Deviations, Estimate, Prior, Variation
from gmacs.spec.population import BiasRamp, Growth, MatrixInYears, Season
from gmacs.spec.priors import FormulaTerm
from gmacs.spec.quantities import NamedQuantity
from gmacs.spec.tree import Tree, labels_in, node_at, replaced

_WHOLE = (Curve, Estimate, Deviations, Growth, Selection, BiasRamp, FormulaTerm, NamedQuantity)
_DEFINITIONS = ("fleets", "parameters", "curves")
# The options of a series that leave its likelihood the same function of the data.
_PREDICTING = (
    "catchability", "analytic_catchability", "power", "mortality_of_mature", "prediction", "timing", "weight_cv",
    "molting_year", "reporting_rate", "tag_loss", "error_mean", "extra_cv", "mean", "deviations",
)  # fmt: skip
_MOST_DETAILS = 6


class Settings:
    """A model's settings as plain tables, the same however they were written. Start values count only if asked."""

    def __init__(self, spec: Spec, *, starts: bool = False) -> None:
        self.spec, self.starts, self.tree = spec, starts, Tree(spec)
        held = spec.map.held if spec.map else ()
        # A parameter that the map holds stays at its start, which is then a setting.
        self._held = {id(self.tree.deviation(name)[0] or self.tree.nodes.get(name)) for name in held}

    def of(self, value: Any, field: str = "") -> Any:
        if isinstance(value, Node):
            return self._table(value)
        if isinstance(value, dict):
            return {name: self.of(inner) for name, inner in value.items()}
        if isinstance(value, tuple) and value and isinstance(value[0], GivenInYears | MatrixInYears):
            own = "given" if isinstance(value[0], GivenInYears) else "matrix"
            return {f"[{year}]": getattr(entry, own) for entry in value for year in years_of(entry.years)}
        if isinstance(value, tuple) and value and isinstance(value[0], Node):
            return dict(zip(labels_in(field, value), map(self.of, value), strict=True))
        return value

    def _table(self, node: Node) -> dict[str, Any]:
        whole = self.tree.completed(node) if isinstance(node, Block) else node
        fields = type(node).model_fields
        table = {
            name: self.of(value, name)
            for name, value in (whole.__dict__ | (whole.model_extra or {})).items()
            if name != "data" and (name not in fields or value != fields[name].get_default(call_default_factory=True))
        }
        for name, _ in dated_keys(node):
            table[name] = self.in_years(node, name)
        if isinstance(whole, Estimate | Deviations):
            self._settle(whole, table, held=id(node) in self._held)
        if isinstance(node, Curve) and node.curve == "constant":
            del table["curve"]
            table[""] = table.pop("value")
        return table

    def in_years(self, node: Node, field: str) -> Any:
        value = getattr(node, field)
        if isinstance(node, Season):
            years = self.spec.year_range
            return value[0] if len(set(value)) == 1 else {f"[{y}]": own for y, own in zip(years, value, strict=False)}
        if not isinstance(value, tuple) or isinstance(node, BiasRamp) or field == "knots":
            return value
        return years_text(
            year for span in (value if isinstance(value[0], tuple) else [value]) for year in years_of(span)
        )

    def _settle(self, node: Estimate | Deviations, table: dict[str, Any], *, held: bool) -> None:
        """Take out what has no effect, and say whether it is fixed or estimated."""
        for source, said in (("same_as", "the same as"), ("formula", "the formula")):
            if source in table:
                table[""] = f"{said} {table.pop(source)}"
                return
        start = (
            {label: each for label, each in node.start.items() if each} if isinstance(node.start, dict) else node.start
        )
        table.pop("start", None)
        table.pop("phase", None)
        table[""] = f"estimated from phase {node.phase}" if node.phase else _Fixed(value=start or 0)
        if node.phase and (self.starts or held):
            table["start"] = start or 0
        if node.bounds == (-math.inf, math.inf) or not node.phase:
            table.pop("bounds", None)
        if isinstance(node, Estimate) and isinstance(node.prior, Prior):
            weight = f", weighted {node.prior.early_weight:g} in early phases" * (node.prior.early_weight != 1)
            table["prior"] = node.prior.label(node.scale) + weight
        if isinstance(node, Estimate) and not node.phase:
            scaled = isinstance(node, Variation) and (
                node.covariates or node.deviations or any(block.effect != "replace" for block in node.blocks)
            )
            for idle in ("prior", "square_penalty", *(() if scaled else ("scale",))):
                table.pop(idle, None)


class _Fixed(dict[str, Any]):
    """A fixed value. It is a table so that it is compared as a number, and not as text."""


def _said(value: Any) -> str:
    if isinstance(value, _Fixed):
        return f"fixed at {value_text(value['value'])}"
    if isinstance(value, dict):
        parts = (
            f"{_spaced(name)} {_said(inner)}".strip()
            for name, inner in sorted(value.items(), key=lambda at: bool(at[0]))
        )
        return f"({', '.join(parts)})" if len(value) > 1 else next(parts, "the default")
    return value_text(value)


def _spaced(name: str) -> str:
    return name if re.search(r"_\d+$", name) else name.replace("_", " ")


def details(old: Any, new: Any, path: str = "") -> Iterator[str]:
    if alike(old, new):
        return
    if None in (old, new) and type(own := old or new) is dict and own and all(name[:1] == "[" for name in own):
        # Entries of a list are listed one by one, even if one of the models has none.
        old, new = old or {}, new or {}
    tables = all(type(each) is dict for each in (old, new))
    if tables and old.get("curve") == new.get("curve"):
        for name in old | new:
            inner = path + name if name.startswith("[") else f"{path} {_spaced(name)}".strip()
            yield from details(old.get(name), new.get(name), inner)
    elif old is None or new is None:
        text = _said(new if old is None else old)
        yield f"{path} {'added' if old is None else 'removed'}: {text[:160] + '...' * (len(text) > 160)}".strip()
    else:
        yield f"{path} was {_said(old)}, is {_said(new)}".strip()


def setting_differences(old: Spec, new: Spec) -> Iterator[Difference]:
    """The two have plain years. A series that only one of them has is a difference of data, options and all."""
    yield from _Walk(Settings(old), Settings(new)).below(old, new, "", ())


class _Walk:
    def __init__(self, old: Settings, new: Settings) -> None:
        self.old, self.new = old, new

    def below(self, old: Node, new: Node, name: str, key: Key) -> Iterator[Difference]:
        dated = {field for node in (old, new) for field, _ in dated_keys(node)}
        for field in type(old).model_fields:
            if not key and field in ("data", "name"):
                continue
            was, now, own = getattr(old, field), getattr(new, field), f"{name}.{field}".removeprefix(".")
            if field in dated and was and now:
                yield from self._one(self.old.in_years(old, field), self.new.in_years(new, field), own, (*key, field))
            else:
                yield from self._between(was, now, own, (*key, field))

    def _between(self, old: Any, new: Any, name: str, key: Key) -> Iterator[Difference]:
        field = str(key[-1])
        if isinstance(old, Node) and isinstance(new, Node) and not (_is_whole(old) or _is_whole(new)):
            yield from self.below(old, new, name, key)
        elif isinstance(old, dict) and len(key) == 1:
            for entry in old | new:
                if field not in OBSERVED or not self._comes_or_goes(field, entry):
                    yield from self._between(old.get(entry), new.get(entry), f"{name}.{entry}", (*key, entry))
        elif (labels := _labels(field, old)) and labels == _labels(field, new):
            for i, label in enumerate(labels):
                yield from self._between(old[i], new[i], name + label, (*key, i))
        else:
            was, now = (None if each == () else own.of(each, field) for own, each in ((self.old, old), (self.new, new)))
            yield from self._one(was, now, name, key)

    def _comes_or_goes(self, table: str, series: str) -> bool:
        was, now = (any(row.series == series for row in getattr(own.spec.data, table)) for own in (self.old, self.new))
        return was != now

    def _one(self, old: Any, new: Any, name: str, key: Key) -> Iterator[Difference]:
        if not (found := list(details(old, new))):
            return
        more = [f"and {len(found) - _MOST_DETAILS} more"] * (len(found) > _MOST_DETAILS)
        defines = len(key) == 2 and key[0] in _DEFINITIONS and None in (old, new)
        yield Difference(
            "no effect" if key[0] == "units" or _is_constant(key) else "years" if key == ("years",) else "setting",
            name,
            f"{key[-1]} of season {self.new.spec.seasons[key[1]].name}"
            if key[0] == "seasons" and len(key) == 3 and isinstance(key[1], int)
            else words(name, key),
            "; ".join(found[:_MOST_DETAILS] + more),
            partial(_as_in, self.new.spec, key),
            _obstacle(key, found),
            ("added" if old is None else "removed") if defines else None,
        )


def _is_constant(key: Key) -> bool:
    return key == ("constant",) or (key[0] in OBSERVED and key[2:] == ("constant",))


def _is_whole(node: Node) -> bool:
    return isinstance(node, _WHOLE) or (isinstance(node, WithFormula) and bool(node.parsed_formula))


def _labels(field: str, value: Any) -> list[str]:
    return labels_in(field, value) if isinstance(value, tuple) and value and isinstance(value[0], Node) else []


def _obstacle(key: Key, found: list[str]) -> Obstacle | None:
    if key[0] in ("data_weights", "constant") or (key[0] in OBSERVED and not set(key[2:3]) & set(_PREDICTING)):
        return "likelihoods"
    text = " ".join([*map(str, key), *found])
    densities = r"prior|penalt|smooth" + r"|\bsd\b|weight|process" * ("deviations" in text)
    return "priors" if re.search(densities, text) else None


def _as_in(new: Spec, key: Key, spec: Spec) -> Spec:
    """The model, with the new model's setting at `key`."""
    holder = node_at(new, key[:-1])
    if isinstance(holder, dict) and key[-1] not in holder:
        rest = {name: each for name, each in node_at(spec, key[:-1]).items() if name != key[-1]}
        changed: Spec = replaced(spec, key[:-1], rest)
    else:
        changed = replaced(spec, key, node_at(new, key))
    return changed
