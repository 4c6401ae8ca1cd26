"""Files that are installed with the package; in a checkout they are still in their own folders."""

from __future__ import annotations

from pathlib import Path


def _folder(installed: str, in_checkout: str) -> Path:
    package = Path(__file__).resolve().parent
    return package / installed if (package / installed).is_dir() else package.parents[1] / in_checkout


def get_include() -> str:
    """The folder to give a C++ compiler so that it finds `gmacs/objective.hpp`."""
    return str(_folder("include", "cpp"))


def harvest_rules() -> dict[str, Path]:
    return {path.stem: path for path in sorted((Path(__file__).resolve().parent / "harvest_rules").glob("*.toml"))}


def examples() -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(_folder("examples", "examples").glob("*/model.toml"))}
