"""Making groups of deviations random, and adding them to a model that has none."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any, get_args

from gmacs.errors import InputError, Key, not_one_of
from gmacs.spec.curves import Curve
from gmacs.spec.data import IndexSeries
from gmacs.spec.groups import group_of
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Deviations, Parameter, Process
from gmacs.spec.tree import Tree, replaced, with_live_map

# The lower bound of an estimated sd: so small that even a random walk in growth then has almost no effect.
SMALLEST_SD = 1e-4
_OF_CURVES = ("selectivity", "retention", "growth", "molting", "maturation", "movement")
# Settings that constrain penalised deviations. Random effects drop them, with a note in these words.
_DEVICES = {
    "centred": "centring",
    "mean_penalty": "the sum-to-zero penalty",
    "square_penalty": "the penalty on squares",
    "smoothness": "the smoothness penalty",
    "bounds": "its bounds",
    "weight": "its weight",
}


def groups_of(spec: Spec) -> dict[str, bool]:
    """The groups that can be made random, and whether each has deviations already."""
    tree = Tree(spec)
    present = dict.fromkeys((group_of(node, tree) for node in tree.of_type(Deviations) if not node.knots), True)
    possible = (
        "recruitment",
        "sex_ratio",
        "fishing_mortality",
        "natural_mortality",
        "catchability",
        "initial_numbers",
        *_OF_CURVES,
    )
    return present | {name: False for name in possible if name not in present and any(_additions(spec, tree, name))}


def make_random(spec: Spec, requests: Sequence[str], fixed: Collection[str] = ()) -> tuple[Spec, list[str]]:
    """The model with these groups made random, and notes on what was added or dropped.

    Each request is a group or a parameter, with ":process" if wanted. The sets of deviations that are named in `fixed`
    stay as they are.
    """
    notes: list[str] = []
    for request in requests:
        name, _, process = request.rpartition(":") if ":" in request else (request, "", "")
        if process and process not in get_args(Process):
            raise InputError(f"--random {request}: {not_one_of(process, get_args(Process), 'process')}")
        if not _matching(Tree(spec), name):
            changes = list(_additions(spec, Tree(spec), name))
            if not changes:
                raise InputError(f"--random: {not_one_of(name, groups_of(spec), 'group')}")
            for key, new in changes:
                spec = replaced(spec, key, new)
            notes.append(f"{name}: the model had no deviations, so they were added")
        tree = Tree(spec)
        matching = _matching(tree, name)
        kept = [path for _, node in matching if (path := tree.name(node)) in fixed]
        if kept and len(kept) == len(matching):
            raise InputError(f"--random {request}: all of {', '.join(kept)} are fixed; free them first")
        notes += [f"{name}: all of {path} are fixed, so those are not random" for path in kept]
        for key, node in matching:
            if tree.name(node) not in kept:
                spec = replaced(spec, key, _estimated(spec, key, node, process or node.process, tree.name(node)))
    if any(deviations.random for deviations in Tree(spec).of_type(Deviations)):
        spec = _without_devices(spec, notes)
    return with_live_map(spec), list(dict.fromkeys(notes))


def _matching(tree: Tree, name: str) -> list[tuple[Key, Deviations]]:
    return [
        (tree.key(node), node)
        for node in tree.of_type(Deviations)
        if not node.knots
        and name in (group_of(node, tree), tree.name(node), tree.name(node).removesuffix(".deviations"))
    ]


def _estimated(spec: Spec, key: Key, node: Deviations, process: str, path: str) -> Deviations:
    penalty = spec.recruitment.penalty if key == ("recruitment", "deviations") else None
    if penalty and penalty.stock_recruitment and process == "random_walk":
        raise InputError(
            "--random: deviations about a stock-recruitment curve are independent or ar1, not a random walk"
        )
    sd, held = node.sd, spec.map.held if spec.map else ()
    fixed = sd is not None and not (sd.same_as or sd.phase or f"{path}.sd" in held)
    if sd is not None and fixed and sd.varies:
        # Its changes through time are kept, and so is the scale on which they act.
        sd = sd.model_copy(update={"phase": 1, "bounds": sd.bounds or (SMALLEST_SD, 100)})
    elif sd is None or fixed:
        guess = (
            math.exp(penalty.log_sd.start or 0)
            if penalty
            else (sd.start if sd else None) or (0.1 if process == "random_walk" else 1)
        )
        sd = Parameter(start=min(max(guess, 0.02), 2), bounds=(SMALLEST_SD, 100), scale="log")
    correlation = (node.correlation or Parameter(start=0, bounds=(-0.99, 0.99))) if process == "ar1" else None
    start = node.start if isinstance(node.start, tuple | dict) and process == node.process else 0.0
    if isinstance(node.start, dict) and process != node.process:
        start = {label: value for label, value in node.start.items() if f"{path}[{label}]" in held} or 0.0
    elif any(name.startswith(f"{path}[") for name in held):
        start = node.start
    update = {
        "random": True,
        "process": process,
        "sd": sd,
        "correlation": correlation,
        "phase": node.phase or 1,
        "start": start,
    }
    return node.model_copy(update=update)


def _without_devices(spec: Spec, notes: list[str]) -> Spec:
    """Remove the penalties, bounds and bias ramps of random groups, so that only their density constrains them."""
    tree = Tree(spec)
    for node in tree.of_type(Deviations):
        if not node.random:
            continue
        key, group = tree.key(node), group_of(node, tree)
        plain = {field: Deviations.model_fields[field].default for field in _DEVICES}
        dropped = [text for field, text in _DEVICES.items() if getattr(node, field) != plain[field]]
        spec = replaced(spec, key, node.model_copy(update=plain))
        recruitment = spec.recruitment
        if key == ("recruitment", "deviations"):
            if recruitment.bias_ramp and (recruitment.penalty or not recruitment.parts):
                spec = replaced(spec, ("recruitment", "bias_ramp"), ())
            dropped += ["the bias ramp"] * bool(recruitment.bias_ramp)
            if penalty := recruitment.penalty:
                kept = penalty.model_copy(update={"log_sd": Parameter(start=0, phase=0), "correlation": None})
                spec = replaced(spec, ("recruitment", "penalty"), kept if penalty.stock_recruitment else None)
                dropped.append("the penalty's own standard deviation and autocorrelation")
        if group == "sex_ratio" and recruitment.sex_ratio_penalty:
            spec = replaced(spec, ("recruitment", "sex_ratio_penalty"), 0.0)
            dropped.append("the penalty on the mean sex ratio")
        if dropped:
            notes.append(f"{group} is random, so these are dropped: {', '.join(dropped)}")
    return spec


def _walking(parameter: Parameter, group: str | None = None) -> Parameter:
    last = max(parameter.phase, 1)
    # The sd starts small, since a walk in one size, such as size_50, could cross another and make the curve invalid.
    walk = Deviations(process="random_walk", group=group, phase=last, sd=Parameter(start=0.02, phase=0))
    return parameter.model_copy(update={"deviations": (*parameter.deviations, walk)})


def _additions(spec: Spec, tree: Tree, name: str) -> Iterator[tuple[Key, Any]]:
    """Changes that give the model deviations in this group, or on this parameter."""
    unit = Parameter(start=1, phase=0, scale="log")
    if name == "recruitment":
        yield ("recruitment", "deviations"), Deviations()
    elif name == "sex_ratio" and len(spec.population.sexes) == 2:
        share = spec.recruitment.first_sex_share or Parameter(start=0.5, phase=0, scale="logit")
        yield ("recruitment", "first_sex_share"), share.model_copy(update={"deviations": (Deviations(),)})
    elif name == "natural_mortality":
        yield ("natural_mortality_multiplier",), _walking(spec.natural_mortality_multiplier or unit)
    elif name == "fishing_mortality":
        for label, fleet in spec.fleets.items():
            if fleet.fishing and not fleet.fishing.solved:
                yield ("fleets", label, "fishing", "deviations"), Deviations()
    elif name == "catchability":
        for label in dict.fromkeys(row.series for row in spec.data.indices):
            series = spec.indices.get(label, IndexSeries())
            first, *others = series.catchability or (unit,)
            if not (first.same_as or "").startswith("indices."):
                update = {
                    "catchability": (_walking(first), *others),
                    "analytic_catchability": series.analytic_catchability or not series.catchability,
                }
                yield ("indices", label), series.model_copy(update=update)
    elif name == "initial_numbers":
        yield from _initial_deviations(spec, tree)
    elif name in _OF_CURVES:
        for curve in tree.of_type(Curve):
            own = [each for each in curve.arguments() if each.phase and not each.same_as]
            serves = group_of(curve, tree) == name or tree.name(curve).endswith(f"_{name}")
            if own and serves and tree.key(curve)[-1] not in ("sd", "gamma_scale"):
                yield tree.key(own[0]), _walking(own[0], name)
    elif isinstance(node := tree.nodes.get(name), Parameter):
        yield tree.key(node), _walking(node)


def _initial_deviations(spec: Spec, tree: Tree) -> Iterator[tuple[Key, Any]]:
    """Freely estimated numbers become deviations from one estimated level."""
    yield ("initial", "deviations"), Deviations()
    free = [
        each
        for curve in spec.initial.numbers
        if curve.curve == "free"
        for each in curve.arguments()
        if each.phase and not each.same_as
    ]
    for curve in spec.initial.numbers:
        yield (*tree.key(curve), "smoothing"), None
    if free and spec.initial.log_total:
        yield from (
            (tree.key(each), Parameter(start=0 if "log_values" in tree.key(each) else 1, phase=0)) for each in free
        )
    elif free:
        yield from ((tree.key(each), Parameter(same_as=tree.name(free[0]))) for each in free[1:])
