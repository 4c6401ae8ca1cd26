"""What an evaluation is asked to do: from the model, a file of strategies and the defaults. And what to beware of."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from gmacs.analyses.closed_loop.operating_model import Future
from gmacs.assembly.ranges import out_of_range
from gmacs.changes import updating
from gmacs.changes.document import plain
from gmacs.errors import InputError, Key, Place, SpecError, not_one_of
from gmacs.formats.native.reader import from_document
from gmacs.formats.native.toml_file import key_lines, parsed
from gmacs.formats.text import Inputs
from gmacs.management.knowledge import YearAhead
from gmacs.model import Model
from gmacs.spec.management import Management
from gmacs.spec.model import Spec
from gmacs.spec.open_ends import open_ended
from gmacs.spec.strategies import Mse, OperatingModel, Strategy

Strategies = Mapping[str, Any] | str | PathLike[str]
# What a file of strategies may hold, none of which changes the fit; and how many levels of each table are merged with
# the model's. A rule or a quantity is given whole, and so is the plan, so that no strategy is run unasked.
_MERGED_LEVELS = {"mse": 0, "management": 2, "quantities": 1}


def with_strategies(model: Model, given: Strategies) -> Model:
    """With the tables of a file, or of a dictionary, as if they stood in the model's own file."""
    source = model._source
    inputs = Inputs(Path.cwd(), dict(source.inputs.hashes))
    lines: Mapping[Key, int] = {}
    if isinstance(given, str | PathLike):
        name, text = Path(given).name, inputs.read(Path(given))
        tables, lines = parsed(text, name), key_lines(text)
    elif isinstance(given, Mapping):
        name, tables = "strategies", dict(given)
    else:
        raise InputError(f"strategies: expected a file or a dictionary, found {type(given).__name__}")
    for key in tables:
        if key not in _MERGED_LEVELS:
            raise Place(name, lines.get((key,))).error(
                not_one_of(str(key), _MERGED_LEVELS, "table of a file of strategies")
            )
    document = updating.updated_document(source.spec, {"name": source.spec.name})
    document |= {key: _merged(document.get(key), plain(table), _MERGED_LEVELS[key]) for key, table in tables.items()}
    _ready_for_rules(document.get("management"))
    read = from_document(document, inputs, name, lines)
    changed = source.changed(read.spec, read.locate)
    changed.inputs = inputs
    return Model(changed)


def _merged(old: Any, new: Any, levels: int) -> Any:
    if not (isinstance(old, dict) and isinstance(new, dict) and levels):
        return new
    return old | {key: _merged(old.get(key), value, levels - 1) for key, value in new.items()}


def _ready_for_rules(management: Any) -> None:
    """Each strategy names its own rule, so neither the rule in force nor ADMB's for projections plays a part."""
    if isinstance(management, dict) and isinstance(rules := management.get("rules"), dict) and rules:
        management.setdefault("rule", next(iter(rules)))
        if isinstance(plan := management.get("projection"), dict):
            plan.pop("state_harvest", None)


def completed(spec: Spec, parameters: str | None, **counts: int) -> Mse:
    """With every default filled in. `parameters` is for the operating models that do not say where theirs come from."""
    plan, rules = spec.mse or Mse(), (spec.management or Management()).rules
    usual = {name: Strategy(rule=name) for name in rules} or {"abc": Strategy(limit="abc")}
    first, node = next(iter(usual.items()))
    usual.setdefault(f"{first}, knowing the truth", node.model_copy(update={"knows": "truth"}))
    strategies = {}
    for name, node in (plan.strategies or usual).items():
        if node.rule is not None and node.rule not in rules:
            raise SpecError(("mse", "strategies", name, "rule"), not_one_of(node.rule, rules, "rule of [management]"))
        empirical = node.rule is not None and not rules[node.rule].needs().assessment
        if node.knows == "data" and not empirical:
            reason = f'the rule "{node.rule}" reads estimates, so it needs the assessment or the truth'
            raise SpecError(("mse", "strategies", name, "knows"), reason)
        strategies[name] = node.model_copy(update={"knows": node.knows or ("data" if empirical else "assessment")})
    models = plan.operating_models or {"fitted": OperatingModel()}
    if parameters and all(each.parameters not in (None, parameters) for each in models.values()):
        raise InputError(f"no operating model would use {parameters} draws: each names its own parameters")
    models = {
        name: each.model_copy(update={"parameters": each.parameters or parameters or "estimate"})
        for name, each in models.items()
    }
    return plan.model_copy(update={"strategies": strategies, "operating_models": models, **counts})


def conditioned(model: Model, name: str, node: OperatingModel) -> Model:
    """The model that an operating model with `update` or `random` fits to the real data."""
    key = ("mse", "operating_models", name)
    if updating.touches(node.update, "data", "years", "mse"):
        raise SpecError((*key, "update"), "the true stock has the assessment's years and data")
    try:
        own = (model.update(node.update) if node.update else model)._with_random(node.random)
    except InputError as error:
        raise SpecError((*key, "update" if node.update else "random"), str(error)) from None
    before, after = model._problem, own._problem
    if before.layout.fleets != after.layout.fleets or before.rules.keys() != after.rules.keys():
        raise SpecError((*key, "update"), "the true stock has the assessment's fleets and harvest rules")
    if set(before.prospects["reference"].conditions.directed) != set(after.prospects["reference"].conditions.directed):
        raise SpecError((*key, "update"), "the true stock has the assessment's directed fleets, which the TAC is for")
    return own


def remarks(future: Future, assessed: Spec) -> Iterator[str]:
    """What in an operating model may not be as its author thinks."""
    model, rule, node = future.model, future.rule, future.model.node
    for shift in node.changes:
        if shift.from_year is not None and shift.from_year > model.years[-1]:
            yield f"the change of {shift.of} starts in {shift.from_year}, after the last year that is simulated"
        if shift.factor == 1 and not shift.drift:
            yield f"the change of {shift.of} has no effect: give it a factor or a drift"
    if model.is_changed:
        in_the_fit = out_of_range(model.fitted, future.fitted.core)
        yield from (
            f"in the true stock, {each}" for each in out_of_range(model.problem, future.core) if each not in in_the_fit
        )
    if node.recruitment and (unused := future.recruitment.unused):
        yield f'recruitment: {", ".join(unused)} has no effect with the method "{future.recruitment.method}"'
    yield from _unlike_the_last_years(future)
    if not model.sampled:
        return
    if fleets := model.schedule.unreported():
        yield f"no series reports the future catch of {', '.join(fleets)}, so assessments will not know of it"
    if not any(each.table == "indices" for each in model.schedule.entries):
        yield "no index goes on into future years: name one in [mse.indices]"
    going_on = {f"{each.name}.catchability" for each in model.schedule.entries}
    for name in (each.of for each in node.changes if each.of.startswith("indices.")):
        if name.endswith(".catchability") and name not in going_on:
            yield f"the change of {name} is of a series that gets no new values"
    if model.problem.spec.data.readings:
        yield "covariates that are observed with error get no new readings"
    if rule.rule.minimum_size != (assessed.management or Management()).minimum_size:
        yield "the true fishery has another management.minimum_size than the assessments assume"


def _unlike_the_last_years(future: Future) -> Iterator[str]:
    """Averaging years can make the true stock differ from the assessment's, though nobody meant it to."""
    rule, spec, layout = future.rule, future.rule.problem.spec, future.rule.problem.layout
    averaged, fleets = {layout.years[t] for t in rule.prospect.years.selectivity}, open_ended(spec).fleets
    for name in (layout.fleets[f] for f in rule.conditions.directed):
        closed = averaged - {row.year for row in spec.data.catch if row.fleet == name}
        if fleets[name].no_discard_mortality_when_closed and closed:
            yield (
                f"{name} was closed, and so had no discard mortality, in {len(closed)} of the {len(averaged)} years "
                "that stand for the future, so too few of its true discards die; choose open years with "
                "management.projection.averages.selectivity"
            )
    ahead, usual = YearAhead.first(rule), future.reference.now.ofl
    own = rule.limit(ahead.numbers, ahead.future, future.reference.outlook.mean_recruits()).ofl
    if rule.prospect.years != future.reference.prospect.years and not math.isclose(own, usual, rel_tol=0.05):
        yield (
            f"the true stock follows management.projection.averages, by which the first OFL is {own:.4g} and not "
            f"the {usual:.4g} of management.averages"
        )
