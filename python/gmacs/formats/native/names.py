"""Names in a table of data, as the model spells them."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

from gmacs.spec.base import PARTITIONS
from gmacs.spec.data import Kind, Prediction, Units

# Columns whose names the table itself may bring in.
_FREE = ("series", "name", "sample", "bins")
_MOST_COMPARED = 300
# Partitions whose names may be cut short, as in M and F.
_SHORTENED = ("sex", "maturity", "shell")
# R reads a column that holds only F as FALSE.
_OTHER_WORDS = {"false": "f", "both": "all", "combined": "all"}


def folded(name: str) -> str:
    """Without what people vary when they type a name: case, spacing, the form of accents and a full stop."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".") or name


def _listed(value: Any) -> list[str]:
    """The document is not validated yet, so anything may be here."""
    return [str(name) for name in value] if isinstance(value, dict | list | tuple) else []


def _table(value: Any) -> dict[str, Any]:
    return {str(key): inner for key, inner in value.items()} if isinstance(value, dict) else {}


class Spellings:
    """`declared` has, for each column that holds names, those that the model knows."""

    def __init__(self, document: Mapping[str, Any], table: str) -> None:
        population = found if isinstance(found := document.get("population"), dict) else {}
        entries = found if isinstance(found := document.get("seasons"), list | tuple) else ()
        seasons = [str(entry.get("name")) for entry in entries if isinstance(entry, dict)]
        areas, indices = _listed(population.get("areas")), _listed(document.get("indices"))
        self.declared: dict[str, Sequence[str]] = dict.fromkeys(_FREE, ()) | {
            "series": _listed(document.get(table)),
            "season": seasons,
            "release_season": seasons,
            "release_area": areas,
            "fleet": [*_listed(document.get("fleets")), "all"],
            "sex": [*_listed(population.get("sexes", ["male"])), "all"],
            "maturity": ["mature", "immature", "all"],
            "shell": [*_listed(population.get("shells")), "all"],
            "area": [*areas, "all"],
            "catchability_of": indices,
            "extra_cv_from": indices,
            "kind": [*get_args(Kind), "fishing"],
            "units": get_args(Units),
            "prediction": get_args(Prediction),
        }
        self.table, self._series = table, _table(document.get(table))
        self._breaks: Any = population.get("size_breaks")
        self._fleets = _table(document.get("fleets"))
        fleets = list(self._fleets)
        if table == "catch":
            fleets = [name for name in fleets if "fishing" in _table(self._fleets[name])]
            idle = [
                each for each in map(_table, entries) if "survival" not in _listed(each.get("processes", ["survival"]))
            ]
            seasons = [name for name in seasons if name not in [str(each.get("name")) for each in idle]]
        # What a column that is left out could have held.
        self.choices = {"series": list(self._series), "fleet": fleets, "season": seasons, "release_season": seasons}
        self._by_fold: dict[str, dict[str, str]] = {}
        for column, names in self.declared.items():
            counts = Counter(map(folded, set(names)))
            self._by_fold[column] = {folded(name): name for name in names if counts[folded(name)] == 1}

    def knows(self, column: str, cell: str) -> bool:
        return cell in self.declared.get(column, ())

    def only(self, column: str, row: Mapping[str, Any]) -> Sequence[str]:
        """The names that a row could have in a column that is left out."""
        names = self.choices[column]
        if column == "series":
            return names or [row.get("fleet") or self.table]
        own = row.get("series") if column == "fleet" else _table(self._fleets.get(str(row.get("fleet")))).get("seasons")
        return [name for name in names if own in (name, [name]) and column != "release_season"] or names

    def breaks_for(self, series: str) -> list[float]:
        """The model's size breaks, unless this series' bins are of weight."""
        breaks = self._breaks.tolist() if hasattr(self._breaks, "tolist") else self._breaks
        if _table(self._series.get(series)).get("measure") == "weight" or not isinstance(breaks, list | tuple | range):
            return []
        return [float(each) for each in breaks if isinstance(each, int | float) and abs(each) < 1e100]

    def has_upper_edge(self, series: str) -> bool:
        return "upper_edge" in _table(self._series.get(series))

    def known(self, column: str, cell: str) -> str:
        """The model's spelling of a name; or the cell as it is, if it is not one."""
        names, text = self._by_fold[column], folded(cell)
        if text in names or column not in _SHORTENED:
            return names.get(text, cell)
        if "|" in cell and not text.startswith("all except "):
            return "|".join(self.known(column, part.strip()) for part in cell.split("|"))
        text = re.sub(r"[ _]?shells?$|(?<=male)s$", "", text)
        text = _OTHER_WORDS.get(text, text) if column == "sex" else text
        alike = [
            name
            for fold, name in names.items()
            if fold == text
            or (text.isalpha() and fold != "all" and fold.startswith(text))
            or (column == "sex" and text in ("male", "female") and fold in (text[0], f"{text}s"))
        ]
        return alike[0] if len(alike) == 1 else cell

    def __call__(self, column: str, cell: str) -> str:
        if self.knows(column, cell):
            return cell
        if "season" in column:
            # A spreadsheet writes season 2 as 2.0.
            cell = re.sub(r"^(\d+)[.,]0+$", r"\1", cell)
        return self._by_fold[column].setdefault(folded(cell), cell) if column in _FREE else self.known(column, cell)


def stray_series(
    rows: Sequence[tuple[int, Mapping[str, Any]]], declared: Sequence[str], table: str
) -> Iterator[tuple[int, str]]:
    """Series that look like slips in typing another's name, each with its line. One would be fitted apart."""
    counts = Counter(row["series"] for _, row in rows)
    first = {row["series"]: (line, row) for line, row in reversed(rows)}
    animals = {name: [row.get(key) for key in ("fleet", "kind", *PARTITIONS)] for name, (_, row) in first.items()}
    if len(counts) + len(declared) > _MOST_COMPARED:
        return
    for name in [name for name in counts if name not in declared]:
        others = [
            other
            for other in (*declared, *counts)
            if other not in counts or (counts[other] > counts[name] and animals[other] == animals[name])
        ]
        # A numbered series is meant; one row on its own seldom is.
        unnumbered = [other for other in others if re.sub(r"\d", "", other) != re.sub(r"\d", "", name)]
        near = difflib.get_close_matches(name, unnumbered, n=1, cutoff=0.8 if counts[name] > 1 else 0.3)
        if near:
            message = f'series: did you mean "{near[0]}"? If "{name}" is a series of its own, add [{table}."{name}"]'
            yield first[name][0], f"{message} to the model"
