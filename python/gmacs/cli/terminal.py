"""What the commands say: results on standard output, warnings on standard error."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable, Mapping
from typing import Any

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_HEADLINES = {"bmsy": "B_MSY", "b_over_bmsy": "B/B_MSY", "fmsy": "F_MSY", "fofl": "F_OFL", "ofl": "OFL", "abc": "ABC"}


def say(text: str) -> None:
    """Names come from users' files, and must not be taken for the terminal's own codes."""
    print(_CONTROLS.sub("?", text))


def complain(text: str) -> None:
    print(_CONTROLS.sub("?", text), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        complain(f"warning: {warning}")


def number(value: object) -> str:
    return "none" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def say_pairs(pairs: Mapping[str, object]) -> None:
    width = max(map(len, pairs), default=0)
    for label, value in pairs.items():
        say(f"  {label:<{width}}  {number(value)}")


def say_summary(summary: Mapping[str, Any]) -> None:
    """Of a fit, or of an evaluation."""
    warn(summary["warnings"])
    verdict = {None: "not fitted", True: "converged", False: "NOT CONVERGED"}[summary.get("converged")]
    objective = "not finite" if summary["objective"] is None else f"{summary['objective']:.4f}"
    say(f"{summary['name']}: {verdict}, {summary['n_parameters']} parameters")
    pairs = {"objective": objective} | ({"largest gradient": summary["max_gradient"]} if "converged" in summary else {})
    year, biomass = list(summary["ssb"].items())[-1]
    pairs[f"spawning biomass in {year}"] = biomass
    pairs |= {f"sd of {name}": group["sd"] for name, group in summary.get("random", {}).items()}
    points = summary["reference_points"]
    pairs |= {label: points[name] for name, label in _HEADLINES.items() if name in points}
    if tac := summary.get("tac"):
        pairs[f"TAC for {tac['year']}"] = f"{number(tac['value'])}, by the rule {tac['rule']}"
        pairs |= {f"  {name}": value for name, value in tac["steps"].items()}
    if search := summary.get("search"):
        pairs |= {"optima met": len(search["optima"]), "search": search["verdict"]}
    say_pairs(pairs)


def say_nested(summary: Mapping[str, Any], depth: int = 1) -> None:
    for key, value in summary.items():
        if isinstance(value, dict) and (depth == 1 or any(isinstance(inner, dict) for inner in value.values())):
            say(f"{'  ' * depth}{key}")
            say_nested(value, depth + 1)
        elif isinstance(value, dict):
            say(f"{'  ' * depth}{key}: {', '.join(f'{name} {number(inner)}' for name, inner in value.items())}")
        else:
            say(f"{'  ' * depth}{key}: {' to '.join(map(number, value)) if isinstance(value, list) else number(value)}")
