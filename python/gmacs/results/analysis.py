"""The result of a diagnostic, a projection or any other analysis."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from gmacs.errors import InputError, not_one_of
from gmacs.results.fit import Fit, frame
from gmacs.results.summary import SUMMARY_VERSION, Json, finite
from gmacs.results.tables import Table

if TYPE_CHECKING:
    import pandas as pd


class Analysis:
    """`summary` is as in summary.json. `fit` is the fit that it started from, or the best that it found.

    After MCMC, `posterior` holds the draws for ArviZ.
    """

    def __init__(
        self,
        kind: str,
        summary: Json,
        tables: dict[str, Table],
        fit: Fit | None = None,
        files: Mapping[str, str | bytes] | None = None,
        posterior: Any = None,
    ) -> None:
        self.summary: Json = finite(
            {"format_version": SUMMARY_VERSION, "analysis": kind, "converged": True, "warnings": []} | summary
        )
        self.fit = fit
        self._tables = tables
        self._files = dict(files or {})
        self.posterior = posterior

    @property
    def converged(self) -> bool:
        """Whether the fit that everything rests on converged; the summary counts the others that did not."""
        return bool(self.summary["converged"])

    @property
    def table_names(self) -> list[str]:
        return list(self._tables)

    def table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            raise InputError(not_one_of(name, self._tables, "table"))
        return frame(self._tables[name])

    def __repr__(self) -> str:
        verdict = "" if self.converged else ", NOT CONVERGED"
        return f"<Analysis {self.summary['analysis']}{verdict}: tables {', '.join(self._tables)}>"

    def _repr_html_(self) -> str:
        from html import escape

        notes = "".join(f"<li>{escape(note)}</li>" for note in self.summary["warnings"])
        first = "".join(self.table(name).to_html(index=False, max_rows=12) for name in self.table_names[:1])
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p><ul>{notes}</ul>{first}"
