"""The control file, and ADMB's parameter vectors in the order of gmacs.par."""

from __future__ import annotations

import math
from dataclasses import dataclass

from gmacs.formats.admb.control_biology import (
    GeneralControls,
    GrowthControls,
    Schedules,
    read_leading,
    read_mortality,
)
from gmacs.formats.admb.control_fleets import (
    CompositionControls,
    Emphasis,
    FishingControl,
    GearControls,
    IndexControls,
)
from gmacs.formats.admb.data_file import DataFile
from gmacs.formats.admb.settings import Setting, TimeStructure
from gmacs.formats.admb.stream import Stream
from gmacs.formats.admb.versions import Equations


@dataclass(frozen=True)
class ControlLayout:
    treatments: bool
    general_controls: int
    wide_leading: bool
    tail_shares: bool
    composition_catchabilities: bool
    projected_weights: bool = False  # weights by year have rows for the projection's years
    with_durations: bool = False  # and with the terminal molt as the 18th general control, not the third


@dataclass(frozen=True)
class ParameterVector:
    """One labelled line of gmacs.par."""

    name: str
    settings: list[Setting]


class ControlFile:
    def __init__(
        self, stream: Stream, layout: ControlLayout, data: DataFile, equations: Equations, *, peel: int, projected: int
    ) -> None:
        self.stream, self.layout, self.equations = stream, layout, equations
        self.last_year = data.last_year - peel
        scalars: dict[str, list[Setting]] = {
            name: []
            for name in ("T_pars_est", "G_pars_est", "M_pars_est", "S_pars_est", "log_vn", "survey_q", "log_add_cv")
        }
        open_end = self.last_year + projected * equations.open_blocks_span_projection
        self.time = time = TimeStructure(stream, open_end, len(data.covariates), treatments=layout.treatments)
        self.general = general = GeneralControls(
            stream, data, layout.general_controls, peel, terminal_molt_late=layout.with_durations
        )
        time.deviation_phase = general.deviation_phase
        self.leading = read_leading(
            time,
            data,
            general,
            scalars["T_pars_est"],
            wide=layout.wide_leading,
            logs_blocks=equations.logs_leading_blocks,
        )
        self.schedules = Schedules(stream, data, projected * layout.projected_weights)
        self.growth = GrowthControls(time, data, scalars["G_pars_est"])
        self.mortality = read_mortality(time, data, scalars["M_pars_est"])
        self.durations = data.read_durations(stream) if layout.with_durations else data.durations
        self.gear = GearControls(time, data, scalars["S_pars_est"], equations.logged_plateau_parameters)
        self.indices = IndexControls(time, data, scalars["survey_q"], scalars["log_add_cv"])
        self.fishing = [FishingControl(stream, data, k + 1, self.last_year) for k in range(data.fleet_count)]
        self.compositions = CompositionControls(
            stream,
            data,
            scalars["log_vn"],
            tail_shares=layout.tail_shares,
            catchabilities=layout.composition_catchabilities,
        )
        self.emphasis = Emphasis(stream, data)
        stream.end()

        years = range(general.recruitment_years[0], general.recruitment_years[1] + 1)
        self.recruitment = [
            Setting(f"Rec_dev_est_{year}", general.place, 0, -12, 12, general.recruitment_phase) for year in years
        ]
        phase = general.sex_ratio_phase if data.sexes == 2 else -1
        share = min(max(general.sex_ratio, 1e-9), 1 - 1e-9)
        # Estimated, they are centred on zero, whatever they start from.
        logit = 0 if phase > 0 else math.log(share / (1 - share))
        self.sex_ratio = [
            Setting(f"Logit_rec_prop_est_{year}", general.place, logit, -100, 100, phase) for year in years
        ]
        self.vectors = self._in_order(scalars)
        self.settings = [setting for vector in self.vectors for setting in vector.settings]

    def _in_order(self, scalars: dict[str, list[Setting]]) -> list[ParameterVector]:
        def singly(name: str, settings: list[Setting]) -> list[ParameterVector]:
            return [ParameterVector(f"{name}[{k}]", [setting]) for k, setting in enumerate(settings, 1)]

        def by_fleet(name: str, part: str) -> list[ParameterVector]:
            return [ParameterVector(f"{name}[{k}]", getattr(fleet, part)) for k, fleet in enumerate(self.fishing, 1)]

        named = [singly(name, settings) for name, settings in scalars.items()]
        return [
            *(vector for vectors in named[:4] for vector in vectors),
            *singly("log_fbar", [fleet.mean for fleet in self.fishing]),
            *by_fleet("log_fdev", "deviations"),
            *singly("log_foff", [fleet.offset for fleet in self.fishing]),
            *by_fleet("log_fdov", "female_deviations"),
            ParameterVector("rec_dev_est", self.recruitment),
            ParameterVector("logit_rec_prop_est", self.sex_ratio),
            *(vector for vectors in named[4:] for vector in vectors),
            *singly("par_devs", self.time.deviations or [Setting("Dummy_dev_par", self.general.place, 0, -12, 12, -1)]),
        ]
