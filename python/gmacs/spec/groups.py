"""The names by which sets of deviations are made random together."""

from __future__ import annotations

from gmacs.spec.base import Node
from gmacs.spec.tree import Tree

# Deviations belong to the group of the first of these keys that appears in their path in the model file.
_GROUPS = {
    "process_error": "numbers",
    "first_sex_share": "sex_ratio",
    "early_recruitment": "early_recruitment",
    "natural_mortality_multiplier": "natural_mortality",
    "parts": "recruitment_parts",
    "sizes": "recruit_size",
    "log_mean": "mean_recruitment",
    "offsets": "fishing_offsets",
    "fishing": "fishing_mortality",
    "initial": "initial_numbers",
}
_PROCESSES = (
    "natural_mortality", "selectivity", "retention", "discard_mortality", "catchability", "extra_cv",
    "growth", "molting", "maturation", "movement", "recruitment",
)  # fmt: skip
# The processes that are shares, and so must stay between 0 and 1.
SHARES = frozenset(("retention", "discard_mortality", "molting", "maturation", "maturity", "movement"))


def group_of(node: Node, tree: Tree) -> str:
    """The group's own name if it has one, else its process, else its parameter's name."""
    key = tree.key(node)
    if own := getattr(node, "group", None):
        return str(own)
    if key[:1] == ("readings",) and key[2:] == ("deviations",):
        return "covariates"
    for field, group in _GROUPS.items():
        if field in key and not (field == "log_mean" and "fishing" in key):
            return group
    return next((str(part) for part in key if part in _PROCESSES), tree.name(node).removesuffix(".deviations"))
