"""Making groups of deviations random."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, get_args

from gmacs.errors import InputError, Key, not_one_of
from gmacs.spec.groups import group_of
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Deviations, Parameter, Process
from gmacs.spec.random_additions import (
    OF_CURVES,
    Changes,
    additions,
    additions_by_size,
    estimated_scales,
    extra_cvs,
    smooth_likelihoods,
)
from gmacs.spec.state_space import Correlated, ProcessError
from gmacs.spec.tree import Tree, replaced, with_live_map

# The lower bound of an estimated sd: so small that even a random walk in growth then has almost no effect.
SMALLEST_SD = 1e-4
_PROCESSES = (*get_args(Process), "independent_by_size", "ar1_by_size")
_BY_SIZE = ("numbers", "natural_mortality", *OF_CURVES)
# Where an index's CVs are too small, these groups, and any by size, would bend the model to fit its every point.
_FOLLOW_THE_INDICES = ("natural_mortality", "catchability", "numbers")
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
        *OF_CURVES,
        "numbers",
    )
    return present | {name: False for name in possible if name not in present and any(additions(spec, tree, name))}


class Request(NamedTuple):
    """GROUP[:PROCESS][:correlated]. A PROCESS may end in _by_size."""

    text: str
    name: str
    process: str
    by_size: bool
    correlated: bool

    @classmethod
    def of(cls, text: str) -> Request:
        rest = text.removesuffix(":correlated")
        name, _, process = rest.rpartition(":") if ":" in rest else (rest, "", "")
        if process and process not in _PROCESSES:
            raise InputError(f"--random {text}: {not_one_of(process, (*_PROCESSES, 'correlated'), 'process')}")
        if name.startswith(("numbers", "process_error")) and process == "random_walk":
            raise InputError(f"--random {text}: process error is independent, ar1 or ar1_by_size")
        return cls(text, name, process.removesuffix("_by_size"), process.endswith("_by_size"), rest != text)


def make_random(
    spec: Spec,
    requests: Sequence[str],
    fixed: Collection[str] = (),
    catchabilities: Callable[[], Mapping[str, float]] = dict,
) -> tuple[Spec, list[str]]:
    """The model with these groups made random, and notes on what was added or dropped.

    The sets of deviations that are named in `fixed` stay as they are. `catchabilities` gives a start for each that is
    analytic, in case it must be estimated.
    """
    notes: list[str] = []
    for request in map(Request.of, requests):
        if not _matching(Tree(spec), request):
            spec = _with_added(spec, request, notes)
        tree = Tree(spec)
        matching = _matching(tree, request)
        kept = [path for _, node in matching if (path := tree.name(node)) in fixed]
        if kept and len(kept) == len(matching):
            raise InputError(f"--random {request.text}: all of {', '.join(kept)} are fixed; free them first")
        notes += [f"{request.name}: all of {path} are fixed, so those are not random" for path in kept]
        paths: list[str] = []
        for key, node in matching:
            if (path := tree.name(node)) not in kept:
                spec = replaced(spec, key, _as_requested(spec, key, node, request, path, paths))
                paths.append(path)
        spec = _correlating(spec, request, paths) if request.correlated else spec
    random = [each for each in Tree(spec).of_type(Deviations) if each.random]
    if requests and any(each.by_size for each in random) and any(estimated_scales(spec, {})):
        spec = _changed(spec, estimated_scales(spec, catchabilities()))
        notes.append("with effects by size, analytic catchabilities and variances are estimated as parameters")
    if random:
        spec = _without_devices(spec, notes)
    return with_live_map(spec), list(dict.fromkeys(notes))


def _changed(spec: Spec, changes: Changes) -> Spec:
    for key, new in list(changes):
        spec = replaced(spec, key, new)
    return spec


def _with_added(spec: Spec, request: Request, notes: list[str]) -> Spec:
    name, tree = request.name, Tree(spec)
    changes = list((additions_by_size if request.by_size else additions)(spec, tree, name))
    if not changes and request.by_size:
        possible = [each for each in _BY_SIZE if any(additions_by_size(spec, tree, each))]
        raise InputError(f"--random {request.text}: {not_one_of(name, possible, 'group with effects by size')}")
    if not changes:
        raise InputError(f"--random: {not_one_of(name, groups_of(spec), 'group')}")
    spec = _changed(spec, iter(changes))
    notes.append(f"{name}: the model had no deviations{' by size' * request.by_size}, so they were added")
    if (name in _FOLLOW_THE_INDICES or request.by_size) and (given := [str(key[1]) for key, _ in extra_cvs(spec)]):
        spec = _changed(spec, extra_cvs(spec))
        notes.append(f"{name}: so that it does not follow their noise, an extra_cv is estimated for {', '.join(given)}")
    if request.by_size or name == "numbers":
        if any(smooth_likelihoods(spec)):
            notes.append(
                f"{name}: effects by size would have many modes under the robust multinomial, so compositions are "
                "multinomial; that alone can change the results, and the objective cannot be compared with the model's"
            )
        spec = _changed(spec, smooth_likelihoods(spec))
    return spec


def _matching(tree: Tree, request: Request) -> list[tuple[Key, Deviations]]:
    """Without a process, any set of the name matches. With one, only those that are by size, or are not."""
    return [
        (tree.key(node), node)
        for node in tree.of_type(Deviations)
        if not node.knots
        and request.name
        in (group_of(node, tree), tree.name(node), re.sub(r"\.deviations(\[\d+\])?$", "", tree.name(node)))
        and (not request.process or node.by_size == request.by_size or isinstance(node, ProcessError))
    ]


def _as_requested(
    spec: Spec, key: Key, node: Deviations, request: Request, path: str, earlier: list[str]
) -> Deviations:
    """Sets by size share the first one's correlations, and one fleet's share an sd, as each has few data."""
    made = _estimated(spec, key, node, request.process or node.process, path)
    if not node.by_size:
        return made
    update: dict[str, Any] = {}
    if request.process:
        over_size = request.by_size and request.process == "ar1"
        update["size_correlation"] = (node.size_correlation or _correlation()) if over_size else None
    if not node.random:
        for field in ("correlation", "size_correlation") if earlier else ():
            if update.get(field, getattr(made, field)) and not getattr(node, field):
                update[field] = Parameter(same_as=f"{earlier[0]}.{field}")
        if key[0] == "fleets" and (
            same := next((each for each in earlier if each.startswith(f"fleets.{key[1]}.")), "")
        ):
            update["sd"] = Parameter(same_as=f"{same}.sd") if made.sd is not node.sd else made.sd
    return made.model_copy(update=update)


def _correlation(lowest: float = -0.99) -> Parameter:
    return Parameter(start=0, bounds=(lowest, 0.99))


def _correlating(spec: Spec, request: Request, paths: list[str]) -> Spec:
    count = math.prod(map(len, spec.population.partitions)) if paths[0].startswith("process_error") else len(paths)
    if count < 2:
        raise InputError(f"--random {request.text}: there is only {paths[0]}, and nothing to correlate it with")
    if any(set(each.of) & set(paths) for each in spec.correlated.values()):
        return spec
    # Below -1 / (count - 1), equal correlations are impossible.
    entry = Correlated(of=tuple(paths), correlation=_correlation(-0.99 / (count - 1)))
    return spec.model_copy(update={"correlated": spec.correlated | {request.name.replace(".", "_"): entry}})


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
    correlation = (node.correlation or _correlation()) if process == "ar1" else None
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
