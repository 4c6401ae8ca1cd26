"""What every part of the translation into a native model uses."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from gmacs.errors import Key, Place
from gmacs.formats.admb.control_biology import MATURITIES, SEXES, SHELLS
from gmacs.formats.admb.control_file import ControlFile
from gmacs.formats.admb.data_file import DataFile
from gmacs.formats.admb.settings import NO_PRIOR, Setting, Variation, Varying, log_of

Table = dict[str, Any]

# Keys that ride along in the tables until the specification is made from them.
SETTINGS, PLACE = "_settings", "_place"
LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_PRIORS = ("uniform", "normal", "lognormal", "beta", "gamma")
_EFFECTS = {1: "add", 2: "multiply", 3: "exponential"}


def natural(logarithm: float) -> float:
    """Rounded so that a number written in the control file comes back as it was written."""
    exact = math.exp(min(logarithm, 700))
    short = float(f"{exact:.12g}")
    return short if math.isclose(short, exact, rel_tol=2e-15) else exact


def runs(first_year: int, yearly: Sequence[Any]) -> Iterator[tuple[tuple[int, int], Any]]:
    """Stretches of years that have the same value."""
    for value, group in itertools.groupby(enumerate(yearly, first_year), key=lambda pair: pair[1]):
        years = [year for year, _ in group]
        yield (years[0], years[-1]), value


def marks(node: Any, key: Key = ()) -> Iterator[tuple[Key, Place, list[Setting]]]:
    """Take the riding keys out of the tables, and say where they were."""
    if isinstance(node, dict):
        settings, place = node.pop(SETTINGS, []), node.pop(PLACE, None)
        if settings or place:
            yield key, place or settings[0].place, settings
    for part, inner in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(inner, dict) or (isinstance(inner, list) and inner and isinstance(inner[0], dict)):
            yield from marks(inner, (*key, part))


class Translation:
    def __init__(self, data: DataFile, control: ControlFile) -> None:
        self.data = data
        self.control = control
        self.equations = control.equations
        self.years = data.first_year, control.last_year
        self.sexes = SEXES[: data.sexes]
        self.penalties = control.emphasis.penalties
        self.warnings: list[str] = []
        self.covariate_years: dict[int, set[int]] = {}
        self.used: set[Setting] = set()

    def warn(self, place: Place, message: str) -> None:
        self.warnings.append(place.say(message))

    def where(self, sex: int = 0, maturity: int = 0, shell: int = 0) -> Table:
        """Partitions that the model does not have are left out."""
        data = self.data
        parts = (
            ("sex", sex, SEXES, data.sexes),
            ("maturity", maturity, MATURITIES, data.maturities),
            ("shell", shell, SHELLS, data.shells),
        )
        return {part: names[code - 1] for part, code, names, count in parts if code and count > 1}

    def entry_name(self, field: str, sex: int = 0, maturity: int = 0) -> str:
        label = ",".join(self.where(sex, maturity).values())
        return f"{field}[{label}]" if label else field

    def estimate(self, setting: Setting) -> Table:
        self.used.add(setting)
        numbers = [setting.value, setting.lower, setting.upper]
        logged = setting.reading in ("positive", "logged")
        start, lower, upper = map(natural, numbers) if logged else numbers
        table: Table = {SETTINGS: [setting], "start": start, "phase": max(setting.phase, 0)}
        if logged:
            table["scale"] = "log"
        if setting.estimated:
            table |= {"bounds": (min(lower, start), max(upper, start)), "prior": self._prior(setting)}
        return table

    def _prior(self, setting: Setting) -> Table | None:
        if setting.prior is None or setting.prior[0] == NO_PRIOR:
            return None
        code, *arguments = setting.prior
        multiplier = setting.label.startswith("Log_vn")
        if multiplier or setting.reading == "logs_taken":
            arguments = [log_of(x) for x in arguments]
        kind = _PRIORS[code]
        prior: Table = {
            kind: True if kind == "uniform" else arguments,
            "on_estimation_scale": multiplier or setting.reading == "logged",
        }
        if setting.label.startswith("Survey_q"):
            prior["early_weight"] = 0.1
        if kind == "uniform":
            return prior if math.isfinite(setting.upper - setting.lower) or not multiplier else None
        if not (0 < arguments[1] < math.inf and (kind == "normal" or arguments[0] > 0) and math.isfinite(arguments[0])):
            self.warn(setting.place, f"{setting.label}: no {kind} prior has these numbers, so as in ADMB there is none")
            return None
        return prior

    def fixed(self, varying: Varying) -> Table:
        """A parameter that ADMB holds constant even when it is asked to estimate it."""
        table = {"start": natural(varying.setting.value), "phase": 0}
        if varying.variation:
            raise varying.setting.place.error(
                f"{varying.setting.label}: a spline's knots cannot vary through time; vary its values"
            )
        return table

    def parameter(self, varying: Varying, walks: dict[int, str] | None = None) -> Table:
        return self.estimate(varying.setting) | self.variation(varying.variation, walks)

    def steady(self, varying: Varying) -> Table:
        if varying.variation:
            raise varying.setting.place.error(
                f"{varying.setting.label}: blocks, covariates and deviations have no meaning for this parameter"
            )
        return self.estimate(varying.setting)

    def variation(self, variation: Variation, walks: dict[int, str] | None = None) -> Table:
        """`walks` gives the effect of each random walk code, where the codes are not the usual ones."""
        groups, table = self.control.time.groups, {}
        if variation.blocks:
            spans = groups[variation.block_group - 1]
            table["blocks"] = [
                self._block(setting, span) for setting, span in zip(variation.blocks, spans, strict=True)
            ]
        years = groups[variation.walk_group - 1] if variation.walk_group else []
        result: Table = table
        if variation.link and years:
            result |= {
                "covariates": self._covariates(variation),
                "covariate_effect": _EFFECTS[variation.link],
                "covariate_years": years,
            }
        if variation.deviations:
            result["deviations"] = [
                self.deviations(variation.deviations)
                | {
                    "years": years,
                    "process": "random_walk" if variation.walk > 10 else "independent",
                    "effect": walks[variation.walk] if walks else _EFFECTS[variation.walk % 10],
                    "sd": variation.walk_sd,
                    "weight": self.penalties[13],
                }
            ]
        return result

    def _block(self, setting: Setting, years: tuple[int, int]) -> Table:
        # The operand of a relative block is the exponential of what ADMB estimates.
        effect = "replace" if not setting.relative else "multiply" if setting.reading == "positive" else "exponential"
        return {"years": years, "effect": effect, "prior": None} | self.estimate(setting)

    def _covariates(self, variation: Variation) -> list[Table]:
        links = self.control.time.treatments[variation.treatment - 1]
        for link in links:
            first, last = link.standardise or self.years
            self.covariate_years.setdefault(link.series, set(range(self.years[0], self.years[1] + 2))).update(
                range(first, last + 1)
            )
        return [
            self.estimate(setting)
            | {"name": f"covariate_{link.series + 1}", "power": link.power, "standardise": link.standardise}
            for setting, link in zip(variation.coefficients, links, strict=True)
        ]

    def deviations(self, settings: list[Setting]) -> Table:
        self.used.update(settings)
        first, starts = settings[0], tuple(setting.value for setting in settings)
        table = {
            SETTINGS: settings,
            "start": starts if len(set(starts)) > 1 else starts[0],
            "phase": max(first.phase, 0),
        }
        return table | ({"bounds": (first.lower, first.upper)} if first.estimated else {})

    def given(self, yearly: Sequence[Any], field: str = "given") -> Table:
        """The first year's values, and the years that differ from them."""
        changes = [{"years": span, field: value} for span, value in runs(self.years[0], yearly) if value != yearly[0]]
        return {field: yearly[0], "by_year": changes}
