"""Other ways to write down one stock. Each changes a description in place, and returns how its advice compares."""

import copy
from dataclasses import dataclass, field

import numpy as np

from management.generated_stocks import fixed


@dataclass
class Likeness:
    numbers: float = 1
    weight: float = 1
    years: int = 0
    # A fleet's new half, or its twin in the new areas: the two share its catch, and halves share its F too.
    halves: dict = field(default_factory=dict)
    twins: dict = field(default_factory=dict)


def tables(node):
    """Every table at any depth, once."""
    found, waiting = {}, [node]
    while waiting:
        each = waiting.pop()
        if isinstance(each, dict):
            found[id(each)] = each
            waiting += each.values()
        elif isinstance(each, list):
            waiting += each
    return list(found.values())


def selections(stock):
    return [table[key] for table in tables(stock) for key in ("where", "released") if key in table]


def with_blocks(parameter):
    return [parameter, *parameter.get("blocks", [])]


def shuffled(items, rng):
    """In another order, if there is one."""
    items = list(items)
    order = rng.permutation(len(items))
    return items[::-1] if (np.diff(order) > 0).all() else [items[i] for i in order]


def cut_a_season(stock, rng):
    """Any season can give up a moment of no duration. A piece of its time can be cut off with these exceptions.

    Instantaneous fishing catches an animal at most once, and two such seasons would catch some twice. A pulse or an
    exploitation comes at one moment, so it stays whole in the later piece. A fleet's `seasons` share out its F by their
    durations, with a rule of their own for no duration, so a cut that bent those shares would be another fishery.
    """
    seasons = stock["seasons"]
    s = rng.integers(len(seasons))
    late, name = seasons[s], seasons[s]["name"]
    planned = [fleet["seasons"] for fleet in stock["fleets"].values() if name in fleet.get("seasons", ())]
    shared = any(len(names) > 1 for names in planned)
    share, fished = 0, False
    if late["fishing"] == "continuous" and (np.any(late["duration"]) or not planned):
        share, fished = rng.uniform(0.2, 0.8), True
    elif "fishing_at" in late and not shared:
        share = rng.uniform(0.2, 0.8) * late["fishing_at"]
        late["fishing_at"] = (late["fishing_at"] - share) / (1 - share)
    early, survival = {"name": f"early_{name}", "fishing": "continuous"}, late["processes"].index("survival")
    early["processes"], late["processes"] = late["processes"][: survival + 1], late["processes"][survival:]
    early["duration"], late["duration"] = ((np.array(late["duration"]) * each).tolist() for each in (share, 1 - share))
    seasons.insert(s, early)
    if stock["spawning"]["season"] == name:
        stock["spawning"]["season"] = early["name"]
    for names in [where["season"] for where in selections(stock) if "season" in where] + planned * fished:
        if name in names:
            names.append(early["name"])
    for row in [row for row in stock["fished"] if fished and row["season"] == name]:
        stock["fished"].append(row | {"season": early["name"], "f": share * row["f"]})
        row["f"] *= 1 - share
    return Likeness()


def reorder_sexes(stock, rng):
    stock["population"]["sexes"].reverse()
    if share := stock["recruitment"].get("first_sex_share"):
        for each in with_blocks(share):
            each["start"] = 1 - each["start"]
    return Likeness()


def reorder_fleets(stock, rng):
    stock["fleets"] = dict(shuffled(stock["fleets"].items(), rng))
    rules = stock["management"]
    if "directed" in rules:
        rules["directed"] = shuffled(rules["directed"], rng)
    if "allocation" in rules:
        rules["allocation"] = dict(shuffled(rules["allocation"].items(), rng))
    return Likeness()


def reorder_areas(stock, rng):
    stock["population"]["areas"] = shuffled(stock["population"]["areas"], rng)
    return Likeness()


def reorder_rows(stock, rng):
    for key in {"fished", "covariates", "movement", "natural_mortality"} & set(stock):
        stock[key] = shuffled(stock[key], np.random.default_rng(len(stock[key])))
    return Likeness()


def add_a_copy(stock, name, new):
    rules = stock["management"]
    stock["fleets"][new] = copy.deepcopy(stock["fleets"][name])
    stock["fished"] += [row | {"fleet": new} for row in stock["fished"] if row["fleet"] == name]
    if name in rules.get("directed", ()):
        rules["directed"].append(new)
    if name in rules.get("allocation", ()):
        rules["allocation"][new] = rules["allocation"][name]


def halve_a_fleet(stock, rng):
    name = str(rng.choice(list(stock["fleets"])))
    for row in stock["fished"]:
        row["f"] /= 2 if row["fleet"] == name else 1
    if name in (allocation := stock["management"].get("allocation", ())):
        allocation[name] /= 2
    add_a_copy(stock, name, f"half_of_{name}")
    return Likeness(halves={f"half_of_{name}": name})


def shift_years(stock, rng):
    shift = int(rng.choice([-1990, -37, 1, 250]))
    for table in tables(stock):
        for key in table if table is stock["management"]["averages"] else {"years", "year", "from_year"} & set(table):
            if table is not stock["management"]["projection"]:
                table[key] = (np.array(table[key]) + shift).tolist()
    return Likeness(years=shift)


def change_units(stock, rng):
    numbers, weight, size = (
        10.0 ** rng.choice([-6, -3, 3, 6]),
        10.0 ** rng.choice([-6, -3, 3, 6]),
        rng.choice([0.1, 10]),
    )
    for each in with_blocks(stock["recruitment"]["log_mean"]):
        each["start"] += np.log(numbers)
    for each in stock.get("initial", {}).get("numbers", []):
        each["value"] *= numbers
    for each in with_blocks(stock["weight"][0]["coefficient"]):
        each["start"] *= weight / size ** stock["weight"][0]["exponent"]
    stock["population"]["size_breaks"] = [size * each for each in stock["population"]["size_breaks"]]
    for table in tables(stock):
        for varying, constant in (("size_50", "size_95"), ("increment", "sd")):
            if varying in table:
                table[constant] *= size
                for each in with_blocks(table[varying]):
                    each["start"] *= size
    return Likeness(numbers, weight)


def double_the_areas(stock, rng):
    """Each area gets an identical twin. Some fleets fish both, and others get a twin of their own."""
    areas = list(stock["population"]["areas"])
    twin = {area: f"twin_{area}" for area in areas}
    stock["population"]["areas"] += twin.values()
    for where in selections(stock):
        if "area" in where:
            where["area"] += [twin[area] for area in where["area"]]
    for route in copy.deepcopy(stock.get("movement", [])):
        stock["movement"].append(route | {end: twin[route[end]] for end in ("source", "destination")})
    if pools := stock["recruitment"].get("stock_recruitment", {}).get("pools"):
        pools |= {twin[area]: {twin[each]: weight for each, weight in pool.items()} for area, pool in pools.items()}
    if len(areas) == 1:  # As many go one way as the other.
        share = [{"curve": "constant", "value": fixed(0.3)}]
        ends = stock["population"]["areas"]
        stock["movement"] = [
            {"source": a, "destination": b, "share": copy.deepcopy(share)} for a, b in (ends, ends[::-1])
        ]
        stock["seasons"][-1]["processes"].append("movement")
    twins = {}
    for name in [name for name in stock["fleets"] if rng.random() < 0.5]:
        add_a_copy(stock, name, f"twin_{name}")
        twins[f"twin_{name}"] = name
        for fleet, own in ((name, areas), (f"twin_{name}", twin.values())):
            where = stock["fleets"][fleet].setdefault("where", {})
            where["area"] = [area for area in own if area in where.get("area", own)]
    return Likeness(numbers=2, twins=twins)


CHANGES = [
    cut_a_season,
    halve_a_fleet,
    double_the_areas,
    change_units,
    shift_years,
    reorder_sexes,
    reorder_fleets,
    reorder_areas,
    reorder_rows,
]
