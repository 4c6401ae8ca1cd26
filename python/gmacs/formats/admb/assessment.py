"""What is kept of an ADMB GMACS folder once it has been read."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from gmacs.assembly.problem import Problem
from gmacs.errors import Key
from gmacs.formats.admb.dating import Dating
from gmacs.formats.admb.projection_file import ProjectionFile
from gmacs.formats.admb.settings import Setting
from gmacs.formats.admb.starter import Starter
from gmacs.formats.admb.translate_data import Observations
from gmacs.formats.admb.translation import Translation
from gmacs.spec.parameters import Deviations
from gmacs.spec.tree import node_at


@dataclass(frozen=True)
class Options:
    """What the command line can change about how the files are read."""

    par: Path | None = None
    layout: str | None = None
    peel: int | None = None
    version: str | None = None  # whose equations to use
    projection_years: int | None = None


@dataclass
class Assessment:
    """The files as ADMB understands them, for writing its outputs."""

    path: Path
    options: Options
    starter: Starter
    translation: Translation
    observations: Observations
    projection: ProjectionFile
    keys: list[tuple[Key, list[Setting]]]
    dating: Dating

    def name_settings(self, problem: Problem) -> None:
        """Give each of ADMB's parameters its name in the native model."""
        for key, settings in self.keys:
            node = node_at(problem.spec, key)
            name = problem.tree.name(node)
            names = (
                [each for each in problem.names if each.startswith(f"{name}[")]
                if isinstance(node, Deviations)
                else [name]
            )
            for setting, each in zip(settings, names, strict=False):
                setting.name = each
