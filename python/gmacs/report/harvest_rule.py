"""The TAC and its working."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from gmacs.report.blocks import Card, Listing
from gmacs.report.view import View
from gmacs.report.wording import joined, number, span, with_units

_BESIDE = {
    "dead": "All deaths from fishing if the TAC is landed",
    "abc_landings": "Landings that the ABC allows",
    "ofl_landings": "Landings that the OFL allows",
}


def tac_cards(view: View) -> list[Card]:
    if not (tac := view.summary.get("tac")):
        return []
    title, notes = f"TAC for {tac['year']}", [f"By the rule {tac['rule']}", f"Landed by {joined(tac['fleets'])}"]
    if tac["value"] is None:
        return [Card(title, "Not computed", notes[:1], "caution")]
    above = [name for name in ("OFL", "ABC") if tac["value"] > (1 + 1e-9) * tac.get(f"{name.lower()}_landings", 1e308)]
    notes += [f"More than the {name} allows" for name in above[:1]]
    return [Card(title, number(tac["value"]), notes, "bad" if above else "", view.units.weight)]


def _inputs(inputs: Mapping[str, Mapping[str, float | None]]) -> Iterator[list[str]]:
    for name, by_year in inputs.items():
        years, values = list(map(int, by_year)), [each for each in by_year.values() if each is not None]
        if len(years) > 1:
            mean = sum(values) / len(values) if len(values) == len(years) else None
            yield [name, f"Mean of {len(years)} values, {span(years[0], years[-1])}", number(mean)]
        else:
            yield [name, f"In {years[0]}" if years else "No value", number(values[0] if values else None)]


def tac_working(view: View) -> list[Listing]:
    if not (tac := view.summary.get("tac")) or view.spec.management is None:
        return []
    rule, weight = view.spec.management.rules[tac["rule"]], view.units.weight
    rows = list(_inputs(tac["inputs"]))
    for name, value in tac["steps"].items():
        rows.append([name, text if isinstance(text := rule.steps[name], str) else "Constant", number(value)])
    if tac["by_formula"] == tac["value"]:
        rows.append([with_units("TAC", weight), rule.tac, number(tac["value"])])
    else:
        rows.append(["By the formula", rule.tac, number(tac["by_formula"])])
        rows.append(
            [with_units("TAC", weight), "Not below zero, and within any limits on change", number(tac["value"])]
        )
    rows += [[with_units(label, weight), "", number(tac[key])] for key, label in _BESIDE.items() if key in tac]
    rows += [
        [with_units(f"TAC by {name}", weight), "Not in force", number(x)] for name, x in tac["other_rules"].items()
    ]
    note = f"{rule.label or tac['rule']}. The TAC is the weight that {joined(tac['fleets'])} may land in {tac['year']}."
    return [Listing(f"TAC for {tac['year']}", ["Name", "Is", "Value"], rows, note, words=(0, 1), verbatim=True)]
