"""Functions of size, as any process uses them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, create_model, model_validator

from gmacs.errors import not_one_of
from gmacs.spec.base import EVERYWHERE, Name, Node, NonNegative, Selector, Span, Where
from gmacs.spec.formulas import FormulaText, WithFormula
from gmacs.spec.parameters import Parameter, ParameterLike, SizeClass, Variation
from gmacs.spec.size_functions import LISTS, PARAMETER_NAMES, SIGNATURES


class Smoothing(Node):
    """Weights of penalties on a curve's shape."""

    first_difference: NonNegative = 0
    second_difference: NonNegative = 0
    third_difference: NonNegative = 0
    monotonic: NonNegative = 0
    of_log: bool = True


class GivenInYears(Node):
    years: Span
    given: tuple[float, ...]


if TYPE_CHECKING:

    class _Arguments(Variation): ...

else:
    _Arguments = create_model(
        "_Arguments",
        __base__=Variation,
        **{
            name: (tuple[ParameterLike, ...], ()) if name in LISTS else (ParameterLike | None, None)
            for name in PARAMETER_NAMES
        },
    )

# Settings that only some functions have.
_SETTINGS = {
    "formula": ("formula",),
    "given": ("given",),
    "by_year": ("given",),
    "of": ("product", "lorenzen_maturity"),
    "from_classes": ("free",),
    "cumulative": ("free",),
    "ends": ("spline",),
    "outside": ("spline",),
    "of_log": ("spline",),
    "bins": ("gamma", "lognormal", "normal"),
}


class Curve(_Arguments, WithFormula):
    """A size function and its parameters, or another curve by name; then what is done to it."""

    if not TYPE_CHECKING:
        __pydantic_extra__: dict[str, ParameterLike]
    given_names = ("size", "elapsed", "year")
    parameter_fields = tuple(name for name in PARAMETER_NAMES if name not in LISTS)

    curve: Annotated[str | None, Field(json_schema_extra={"enum": list(SIGNATURES)})] = None
    use: Name | None = None
    formula: FormulaText | None = None
    where: Where = EVERYWHERE
    fleets: Selector = "all"

    given: tuple[float, ...] = ()
    by_year: tuple[GivenInYears, ...] = ()
    of: Curves = ()
    from_classes: tuple[SizeClass, ...] = ()
    cumulative: bool = False
    ends: Literal["natural", "level"] = "natural"
    outside: Literal["constant", "cubic"] = "constant"
    of_log: bool = False
    bins: Literal["density", "truncated", "accumulated"] = "density"

    first_values: tuple[ParameterLike, ...] = ()
    smoothing: Smoothing | None = None
    classes: SizeClass | None = None
    beyond: Literal["dropped", "accumulated"] = "dropped"
    scaling: Literal["maximum", "mean", "sum", "logistic"] | None = None
    one_at_class: SizeClass | None = None
    times: ParameterLike | None = None
    relative_to: Name | None = None
    tracks: Name | None = None

    @property
    def signature(self) -> tuple[str, ...]:
        """The names of the function's parameters."""
        present = {name for name in PARAMETER_NAMES if name in self.__dict__ and getattr(self, name)}
        if self.curve == "formula":
            own = self.own_parameters()
            if unused := present - own.keys():
                raise ValueError(f"the formula does not use {min(unused)}")
            return tuple(own)
        choices = SIGNATURES[self.curve] if self.curve else ((),)
        for names in choices:
            if set(names) == present:
                return names
        expected = " or ".join(", ".join(names) or "no parameters" for names in choices)
        raise ValueError(f"{self.curve or 'use'} takes {expected}; found {', '.join(sorted(present)) or 'none'}")

    @property
    def placed(self) -> bool:
        """Whether it is for only some categories, seasons or fleets."""
        return bool(self.where.label()) or self.fleets != "all"

    def named_arguments(self) -> list[tuple[str, Parameter]]:
        """Each parameter with its name. The members of a list all have the list's name."""
        found = [(name, getattr(self, name)) for name in self.signature]
        return [(name, each) for name, one in found for each in (one if isinstance(one, tuple) else (one,))]

    def arguments(self) -> list[Parameter]:
        return [parameter for _, parameter in self.named_arguments()]

    @model_validator(mode="after")
    def _fits_its_function(self) -> Self:
        if (self.curve is None) == (self.use is None):
            raise ValueError("expected either curve or use")
        if self.curve is not None and self.curve not in SIGNATURES:
            raise ValueError(not_one_of(self.curve, SIGNATURES, "curve"))
        if self.curve == "formula" and self.formula is None:
            raise ValueError('expected the formula itself, as in formula = "a * size^b"')
        if "knots" in self.signature and not len(self.__dict__["knots"]) == len(self.__dict__["values"]) > 1:
            raise ValueError("expected two or more knots, and a value for each")
        for setting, kinds in _SETTINGS.items():
            if self.curve not in kinds:
                self.refuse(f"belongs to the {' or '.join(kinds)} curve", setting)
        if not self.classes:
            self.refuse("goes with classes", "beyond")
        if self.curve in _SETTINGS["of"] and not self.of:
            raise ValueError(f"{self.curve} needs the curves that it is made of")
        if any(part.placed for part in self.of):
            raise ValueError("a part of another curve has no where or fleets of its own")
        if self.curve == "size_range" and any(each.start is not None and each.phase for each in self.arguments()):
            raise ValueError("a size range cannot be estimated: give its ends as plain numbers")
        knots = [knot.start for knot in self.__dict__["knots"] if knot.start is not None and not knot.offset_from]
        if knots != sorted(set(knots)):
            raise ValueError("expected knots in increasing order")
        if self.scaling and self.one_at_class:
            raise ValueError("expected either scaling or one_at_class")
        return self


def as_curve(value: Any) -> Any:
    """Expand the shorthand for a curve.

    A name refers to another curve, a list gives a number for each size class, and a number or a parameter is the same
    at every size.
    """
    if isinstance(value, str):
        return {"use": value}
    if isinstance(value, list | tuple):
        return {"curve": "given", "given": value}
    if isinstance(value, int | float):
        return {"curve": "constant", "value": value}
    if not isinstance(value, dict) or "curve" in value or "use" in value:
        return value
    if "formula" in value:
        return {"curve": "formula", **value}
    if "given" in value:
        return {"curve": "given", **value}
    if value.keys() & {"start", "same_as", "bounds", "phase", "scale", "prior"} and "value" not in value:
        placing = {key: value[key] for key in ("where", "fleets") if key in value}
        return {"curve": "constant", "value": {k: v for k, v in value.items() if k not in placing}, **placing}
    return {"curve": "constant", **value} if "value" in value else value


def _as_curves(value: Any) -> Any:
    several = isinstance(value, list | tuple) and not (value and all(isinstance(v, int | float) for v in value))
    return value if several else [value]


class Level(Parameter):
    """A parameter that stands for the same value at every size."""

    where: Where = EVERYWHERE
    fleets: Selector = "all"


CurveLike = Annotated[
    Curve, BeforeValidator(as_curve, json_schema_input_type=float | str | list[float] | Level | Curve)
]


def _for_all(curve: Curve) -> Curve:
    if curve.placed:
        raise ValueError("this curve has no where or fleets of its own: give them to the entry that uses it")
    return curve


UnplacedCurve = Annotated[CurveLike, AfterValidator(_for_all)]
# The product of those entries that apply to a category.
Curves = Annotated[
    tuple[CurveLike, ...], BeforeValidator(_as_curves, json_schema_input_type=CurveLike | list[CurveLike])
]
