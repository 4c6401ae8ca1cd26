"""Formulas in a specification. They are kept as text, and the language is imported only if there is one."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NoReturn

from pydantic import AfterValidator, BeforeValidator, ConfigDict, ValidationError, model_validator

from gmacs.errors import InputError, not_one_of
from gmacs.spec.base import Node

if TYPE_CHECKING:
    from gmacs.formulas import Formula


def parsed(text: str, *, sums: bool = False) -> Formula:
    from gmacs.formulas import parse

    return parse(text, sums=sums)


def as_text(value: Any) -> Any:
    """Turn a Python function into the text of its formula, since a model holds only text."""
    if not callable(value):
        return value
    from gmacs.formulas import trace

    return trace(value)


def _checked_nll(text: str) -> str:
    from gmacs.formulas.signs import check_signs

    check_signs(parsed(text, sums=True))
    return text


_Text = Annotated[str, BeforeValidator(as_text, json_schema_input_type=str)]
FormulaText = Annotated[_Text, AfterValidator(lambda text: parsed(text).text)]
# A negative log density.
NllText = Annotated[_Text, AfterValidator(_checked_nll)]


def of_value(text: str) -> str:
    """Check that the formula of one parameter's prior names `value`, which is that parameter, and nothing else."""
    formula = parsed(text)
    for name in formula.names:
        if name != "value":
            raise formula.error(name, f'unknown name "{name}"; the parameter is "value", and [priors] can name others')
    if not formula.names:
        raise ValueError('expected a formula of "value", which is the parameter')
    return text


def _own_keys_need_a_formula(schema: dict[str, Any], node: type[WithFormula]) -> None:
    schema["if"] = {"required": [node.formula_key]}
    schema["else"] = {"propertyNames": {"enum": list(schema["properties"])}}


def fault_at(key: str | tuple[str, ...], reason: str) -> NoReturn:
    """A fault at one key of the table that is being read, or at a key of a table within it."""
    place = (key,) if isinstance(key, str) else key
    raise ValidationError.from_exception_data(
        "table", [{"type": "value_error", "loc": place, "input": key, "ctx": {"error": ValueError(reason)}}]
    )


class WithFormula(Node):
    """A table that may hold a formula. Each name in the formula can then be a key too: a parameter of its own.

    A subclass has a field for the formula, and annotates `__pydantic_extra__` as a dictionary of parameters.
    That is hidden from mypy, which would take it for a field.
    """

    model_config = ConfigDict(extra="allow", json_schema_extra=_own_keys_need_a_formula)

    formula_key: ClassVar[str] = "formula"
    # The names whose values the formula is given.
    given_names: ClassVar[tuple[str, ...]] = ("year",)
    # The fields that can serve as its own parameters.
    parameter_fields: ClassVar[tuple[str, ...]] = ()

    @property
    def parsed_formula(self) -> Formula | None:
        text = getattr(self, self.formula_key)
        return None if text is None else parsed(text, sums=self.formula_key == "nll")

    def own_parameters(self) -> dict[str, Any]:
        """The parameters given beside the formula, in the order in which it first names them."""
        own = {name: getattr(self, name) for name in self.parameter_fields} | (self.model_extra or {})
        formula = self.parsed_formula
        return {name: own[name] for name in (formula.names if formula else ()) if own.get(name)}

    def require_one_number(self, lists: Collection[str]) -> None:
        """Refuse a formula that gives a list and not one number, given the names that stand for `lists`."""
        try:
            if formula := self.parsed_formula:
                formula.require_one_number(lists)
        except InputError as error:
            fault_at(self.formula_key, str(error))

    @model_validator(mode="before")
    @classmethod
    def _other_keys_are_its_parameters(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        fields, names, text = cls.model_fields, list[str](), table.get(cls.formula_key)
        try:
            if isinstance(text := as_text(text), str):
                table = {**table, cls.formula_key: text}
                names = list(parsed(text, sums=True).names)
        except InputError as error:
            fault_at(cls.formula_key, str(error))
        if not (text is None or isinstance(text, str)):
            fault_at(cls.formula_key, f"expected a formula in quotes, found {type(text).__name__}")
        for key in table:
            if key not in fields and key not in names:
                fault_at(str(key), not_one_of(str(key), [*fields, *names], "key"))
        for key in cls._taken(names):
            if key in table:
                fault_at(key, f'"{key}" already has a meaning here, so a parameter of the formula needs another name')
        return table

    @classmethod
    def _taken(cls, names: list[str]) -> Iterator[str]:
        for name in names:
            is_setting = name in cls.model_fields and name not in cls.parameter_fields
            if is_setting or name in cls.given_names or hasattr(cls, name) or not name.isidentifier() or name[0] == "_":
                yield name
