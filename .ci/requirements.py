"""Usage: requirements.py EXTRA... Prints what gmacs and those extras depend on. The extra `build` is for compiling."""

import sys
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path

settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
extras = settings["project"]["optional-dependencies"] | {"build": settings["build-system"]["requires"]}


def of_extras(names: Iterable[str]) -> Iterator[str]:
    for each in (each for name in names for each in extras[name]):
        yield from of_extras(each.removeprefix("gmacs[")[:-1].split(",")) if each.startswith("gmacs[") else [each]


print(*settings["project"]["dependencies"], *of_extras(sys.argv[1:]), sep="\n")
