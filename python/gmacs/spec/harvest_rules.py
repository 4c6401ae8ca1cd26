"""Harvest rules: formulas that give a year's total allowable catch (TAC), and what each needs to know."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from gmacs.spec import limits
from gmacs.spec.base import Name, Node, NonNegative, Selector, Share
from gmacs.spec.formulas import as_text, fault_at, parsed
from gmacs.spec.quantities import TAKEN_NAMES, in_year

if TYPE_CHECKING:
    from gmacs.formulas import Formula

# Those that a rule can name. Each is for the year whose TAC is being set.
REFERENCE_POINTS = (
    "ofl", "abc", "retained_ofl", "abc_landings", "fofl", "fmsy", "bmsy", "b_over_bmsy", "projected_ssb",
    "unfished_ssb",
)  # fmt: skip
_YEARS = re.compile(r"(-?[0-9]{1,9})(?:\s*:\s*(-?[0-9]{1,9}))?")


class Reading(NamedTuple):
    """A name that a rule reads, such as `legal_males`, `tac[-1]` or `indices.survey[1990:2010]`.

    `first` and `last` are calendar years if they are above zero. Otherwise they count back from the year of the TAC.
    """

    name: str
    source: str
    first: int = 0
    last: int = 0
    is_list: bool = False

    def years(self, year: int) -> range:
        """The years that are read for the TAC of `year`."""
        first, last = (each if each > 0 else year + each for each in (self.first, self.last))
        return range(first, last + 1)

    @property
    def is_observed(self) -> bool:
        return self.source.startswith(("indices.", "catch."))

    @property
    def is_quantity(self) -> bool:
        return not self.is_observed and self.source not in ("tac", "year", *REFERENCE_POINTS)


class Needs(NamedTuple):
    """What must be known to apply a rule."""

    quantities: tuple[str, ...]
    reference_points: tuple[str, ...]
    observations: tuple[str, ...]
    past_tacs: bool

    @property
    def assessment(self) -> bool:
        """False for an empirical rule, which needs only data and past TACs."""
        return bool(self.quantities or self.reference_points)


def reading_of(formula: Formula, name: str) -> Reading:
    source, label = in_year(name)
    reading = Reading(name, source)
    if label:
        if source in REFERENCE_POINTS:
            raise formula.error(name, f'"{source}" is known only for the year of the TAC, so it takes no year')
        if not (found := _YEARS.fullmatch(label)):
            reason = "expected a year, as in [2010]; years before that of the TAC, as in [-1]; or a run, as in [-3:-1]"
            raise formula.error(name, reason)
        first, last = int(found[1]), int(found[2] or found[1])
        if not first > 0 >= last and not (0 <= last - first < 2 * limits.YEARS and (first > 0) == (last > 0)):
            raise formula.error(name, "expected the earlier year first, as in [1990:2010], [1990:-1] or [-3:-1]")
        reading = Reading(name, source, first, last, found[2] is not None)
    if reading.last == 0 and (source == "tac" or source.startswith("catch.")):
        raise formula.error(name, f"this is not known when the TAC is set; {source}[-1] is that of the year before")
    return reading


def _step_name(name: str) -> str:
    if not re.fullmatch(r"[^\W\d_]\w*", name):
        raise ValueError("expected a name of letters, digits and underscores that starts with a letter")
    if name in (*TAKEN_NAMES, *REFERENCE_POINTS, "tac"):
        raise ValueError(f'"{name}" already has a meaning, so the step needs another name')
    return name


def _step(value: Any) -> float | str:
    if isinstance(value := as_text(value), str):
        return parsed(value, sums=True).text
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e308:
        raise ValueError("expected a number, or a formula in quotes")
    return float(value)


Step = Annotated[float | str, PlainValidator(_step, json_schema_input_type=float | str)]
RuleText = Annotated[
    str,
    BeforeValidator(as_text, json_schema_input_type=str),
    AfterValidator(lambda text: parsed(text, sums=True).text),
]


class HarvestRule(Node):
    """`tac` is the weight that `fleets` may land in a year. `steps` are the constants and formulas that it names."""

    label: Name | None = None
    tac: RuleText
    fleets: Selector | None = None
    max_increase: NonNegative | None = None
    max_decrease: Share | None = None
    steps: Annotated[
        dict[Annotated[Name, AfterValidator(_step_name)], Step], Field(max_length=limits.STEPS_OF_A_RULE)
    ] = Field(default_factory=dict)

    @property
    def limits_change(self) -> bool:
        return self.max_increase is not None or self.max_decrease is not None

    def formulas(self) -> dict[str, Formula]:
        """Those of the steps, and last that of `tac`."""
        texts = {**self.steps, "tac": self.tac}
        return {name: parsed(text, sums=True) for name, text in texts.items() if isinstance(text, str)}

    def readings(self, formula: Formula) -> list[Reading]:
        """The names in one of its formulas that are not steps."""
        return [reading_of(formula, name) for name in formula.names if name not in self.steps]

    def needs(self) -> Needs:
        read = [each for formula in self.formulas().values() for each in self.readings(formula)]
        return Needs(
            quantities=tuple(dict.fromkeys(each.source for each in read if each.is_quantity)),
            reference_points=tuple(dict.fromkeys(each.source for each in read if each.source in REFERENCE_POINTS)),
            observations=tuple(dict.fromkeys(each.source for each in read if each.is_observed)),
            past_tacs=self.limits_change or any(each.source == "tac" for each in read),
        )

    def order(self) -> list[str]:
        """The names of `formulas`, each after those that it uses."""
        import graphlib

        formulas = self.formulas()
        uses = {name: [used for used in each.names if used in formulas] for name, each in formulas.items()}
        try:
            return list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            raise ValueError(f"these steps depend on each other: {', '.join(error.args[1][1:])}") from None

    @model_validator(mode="after")
    def _well_formed(self) -> Self:
        for name, formula in self.formulas().items():
            try:
                readings = self.readings(formula)
                for each in readings:
                    if each.source in self.steps:
                        raise formula.error(each.name, f'the step "{each.source}" is one number, so it takes no year')
                formula.require_one_number([each.name for each in readings if each.is_list])
            except ValueError as error:
                fault_at(key_of(name), str(error))
        self.order()
        return self


def key_of(formula: str) -> tuple[str, ...]:
    """Where in a rule's table the formula of this name is."""
    return ("tac",) if formula == "tac" else ("steps", formula)
