"""The rows of the tables by size: selectivity, mortality, numbers and growth."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from gmacs.core.inputs import Array
from gmacs.formats.admb.outputs.run import Run
from gmacs.formats.admb.outputs.text import counting, frame, labelled, labels, matrix, numbers
from gmacs.formats.admb.translate_data import growth_matrix_years


class Schedules:
    """Rows that more than one file has are formatted once."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.population = population = run.population
        self.years, self.sexes, self.maturities = population.years, population.sexes, population.maturities
        self.seasons = range(1, run.data.seasons + 1)
        self.sizes, self.classes = numbers(population.sizes), counting(run.data.classes)
        self.numbers = population.numbers(run.data.numbers_season)
        self.numbered_years = [*self.years, self.years[-1] + 1][: self.numbers.shape[-2]]

    @cached_property
    def gear(self) -> dict[str, list[str]]:
        """Each has the year after the last too."""
        selectivity, retention, _ = self.population.gear
        names = labels([*self.years, self.years[-1] + 1], self.sexes, self.run.data.fleets)
        tables = {"slx_capture": selectivity, "slx_retaind": retention, "slx_discard": 1 - retention}
        return {name: labelled(names, table) for name, table in tables.items()}

    @property
    def past_gear(self) -> dict[str, list[str]]:
        return {name: lines[: -len(self.sexes) * self.run.data.fleet_count] for name, lines in self.gear.items()}

    @cached_property
    def natural_mortality(self) -> list[str]:
        names = [f"{year} {who}" for who in labels(self.sexes, self.maturities) for year in self.years]
        return labelled(names, self.population.natural_mortality)

    @cached_property
    def fishing_rates(self) -> list[str]:
        return labelled(labels(self.sexes, self.run.data.fleets, self.years), self.population.fishing_rates)

    @cached_property
    def fishing_deaths(self) -> list[str]:
        return labelled(labels(self.sexes, self.years, self.seasons), self.population.fishing_at_size[0])

    @cached_property
    def total_deaths(self) -> list[str]:
        names = labels(self.sexes, self.maturities, self.years, self.seasons)
        return labelled(names, self.population.total_mortality[0])

    def by_sex_and_year(self, table: Array) -> list[str]:
        return labelled(labels(self.sexes, self.years), table)

    @cached_property
    def growth(self) -> dict[tuple[int, int], tuple[int, Array]]:
        """By sex and ADMB's number: the native index, and the matrix with a row for each size before the molt."""
        matrices = {}
        for sex, schedule in enumerate(self.population.molt(1)):
            for number, year in enumerate(growth_matrix_years(self.run.assessment.translation, sex + 1), 1):
                index = schedule[year - self.years[0]]
                table = self.run.state.transition(index)
                table[self.run.data.classes_by_sex[sex] :] = 0  # sizes that this sex never reaches
                matrices[sex, number] = index, table
        return matrices

    def with_molting(self, sex: int, growth: Array) -> Array:
        """ADMB takes the probability of molting from the first year, whichever matrix it is."""
        molting = self.population.molting[sex, 0]
        return np.asarray(np.diag(1 - molting) + molting[:, None] * growth)

    def mortality_tables(self) -> list[str]:
        population, fleets, seasons = self.population, self.run.data.fleets, counting(len(self.seasons))
        seasonal = labels(self.sexes, self.years, self.seasons)
        coded = labels(self.sexes, range(1, len(self.maturities) + 1), self.years, self.seasons)
        return [
            "# Natural, Fishing and Total mortality",
            "# Proportion of M by season",
            *frame("m_prop", f"Year {seasons}", labelled(labels(self.years), population.durations)),
            *frame("Natural_mortality-by-class", f"Year Sex Maturity {self.classes}", self.natural_mortality),
            "# Fully-selected fishing mortality-by-season by sex and fishery",
            *frame("Fully-selected_FM_by_season_sex_and_fishery", f"Sex Fleet Year {seasons}", self.fishing_rates),
            "# Fully-selected_fishing mortality by fleet",
            *frame(
                "Fully-selected_FM_by_fleet",
                f"Sex Year Season {' '.join(fleets)}",
                labelled(seasonal, population.fishing_rates.transpose(0, 2, 3, 1)),
            ),
            "# Fishing mortality-at-size by sex and season (Continuous)",
            *frame("FM-at-size_by_sex_and_season_(continuous)", f"Sex Year Season {self.sizes}", self.fishing_deaths),
            "# Fishing mortality-at-size by sex and season (Discrete)",
            *frame(
                "FM-at-size_by_sex_and_season_(discrete)",
                f"Sex Year Season {self.classes}",
                labelled(seasonal, population.fishing_at_size[1]),
            ),
            "# Total mortality by size-class (continuous)",
            *frame(
                "TM-by-size-class_(continuous)",
                f"Sex Maturity Year Season Total_mortality {self.sizes}",
                self.total_deaths,
            ),
            "# Total mortality by size-class (discrete)",
            *frame(
                "TM-by-size-class_(discrete)",
                f"Sex Maturity Year Season Total_mortality {self.classes}",
                labelled(coded, population.total_mortality[1]),
            ),
        ]

    def numbers_tables(self) -> list[str]:
        """ADMB has a table even for a shell condition or maturity state that the model lacks."""
        sexes, maturities, shells = self.numbers.shape[:3]
        full = np.zeros((2, 2, 2, *self.numbers.shape[3:]))
        full[:sexes, :maturities, :shells] = self.numbers
        kinds = {"": full.sum(axis=(1, 2))}
        kinds |= {"_new": full[:, :, 0].sum(axis=1), "_old": full[:, :, 1].sum(axis=1)}
        kinds |= {"_mature": full[:, 0].sum(axis=1), "_immature": full[:, 1].sum(axis=1)}
        tables = {"total": kinds[""].sum(axis=0)}
        tables |= {f"{sex}s{kind}": table[k] for kind, table in kinds.items() for k, sex in enumerate(self.sexes)}
        # Most of these are the same numbers under another name, so they are formatted together.
        parts = [
            (sex, maturity, shell)
            for sex in range(2)
            for maturity in reversed(range(maturities))
            for shell in range(shells)
            if sex < sexes or (maturity, shell) != (1, 0)
        ]
        names = labels(self.numbered_years) * len(tables)
        for sex, maturity, shell in parts:
            who = f"{('male', 'female')[sex]} {self.maturities[maturity]} {self.population.shells[shell]}_shell"
            names += labels(self.numbered_years, [who])
        lines = labelled(names, [*tables.values(), *(full[part] for part in parts)])
        count = len(self.numbered_years)
        blocks = (lines[first : first + count] for first in range(0, len(lines), count))

        text = ["# Numbers-at-size"]
        for name in tables:
            text += [f"# N({name})", *frame(f"N({name})", f"Year {self.classes}", next(blocks))]
        body = []
        for sex, maturity, shell in parts:
            name = f"{('males', 'females')[sex]}_{('mature', 'imature')[maturity]}_{self.population.shells[shell]}"
            body += ["", f"# N({name})", *next(blocks)]
        return text + frame("N(sex_maturity_shell_con)", f"year sex maturity shell_con {self.sizes}", body)

    def growth_tables(self) -> list[str]:
        columns = f"Sex Year {self.sizes}"
        text = [
            "#Molting and growth",
            *frame("Molt probability", columns, self.by_sex_and_year(self.population.molting)),
        ]
        text.append("# Growth_transition_matrix")
        for (sex, number), (_, growth) in self.growth.items():
            text.append(f"#growth_matrix for (sex, increment_no): {self.sexes[sex]} {number}")
            text += matrix(f"growth_matrix_{self.sexes[sex]}_{number}", growth.T)
        text += ["", "# Size_transition_matrices"]
        for (sex, number), (_, growth) in self.growth.items():
            which = f"{self.sexes[sex]} {number}using molt_probability in year {self.years[0]}"
            text.append(f"#size_matrix for (sex, increment_no): {which}")
            text += matrix(f"size_matrix_{self.sexes[sex]}_{number}", self.with_molting(sex, growth))
        if len(self.maturities) == 2:
            text += ["", "# Mature probability"]
            text += frame("mature_probability", columns, self.by_sex_and_year(self.population.maturing))
        return text
