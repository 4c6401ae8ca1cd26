"""Record admb_values.csv: `python record_admb_values.py ADMB_GMACS_EXECUTABLE [PATTERN]`.

Each variant of the made-up stock is evaluated once by ADMB GMACS 2.20.32b, built with ADMB 13.2.
"""

import csv
import re
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2]))
from admb_folder import Stock
from admb_options import COMPONENTS, RECORDED, VALUES, recorded

SECTIONS = {
    "catch": ["Catch_data"],
    "index": ["Index_data"],
    "composition": ["Size_data"],
    "recruitment": ["Stock_recruitment"],
    "growth": ["Tagging_data", "Growth_data"],
    "priors": ["Priors"],
    "penalties": ["Penalties", "Initial_size_structure", "Positive_growth_penalty"],
}


def run(executable, changes):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        Stock(**changes).load(folder)
        command = [executable, "-ainp", "values.par", "-stopAfterFnCall", "1", "-nohess"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False, timeout=300)
        out = folder / "Gmacsall.out"
        text = out.read_text() if out.exists() else ""
    if "Likelihoods_by_type" not in text:
        raise RuntimeError(f"ADMB stopped ({done.returncode}): {done.stdout[-200:]} {done.stderr[-200:]}")

    def last(label):
        return float(re.search(rf"^{label}:.* (\S+) *$", text, re.MULTILINE)[1])

    def estimate(label):
        return float(re.search(rf"^{re.escape(label)} *: *(\S+)", text, re.MULTILINE)[1])

    values = {name: sum(map(last, SECTIONS[name])) for name in COMPONENTS}
    biomass = re.search(r"^Year SSB .*\n(?:\d{4} (\S+) .*\n)+", text, re.MULTILINE)[1]
    return values | {"ssb": float(biomass), "bmsy": estimate("BMSY"), "ofl": estimate("OFL(tot)")}


def main(executable, pattern=""):
    table = recorded() if VALUES.exists() else {}
    for name, changes in RECORDED.items():
        if re.search(pattern, name):
            try:
                table[name] = run(executable, changes)
            except (RuntimeError, ValueError, subprocess.TimeoutExpired) as error:
                print(name, error)
    with VALUES.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["variant", *table["base"]])
        writer.writerows([name, *(f"{x:.10g}" for x in table[name].values())] for name in RECORDED if name in table)


if __name__ == "__main__":
    main(*sys.argv[1:])
