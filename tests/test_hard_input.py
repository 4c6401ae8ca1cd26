"""The fuzzers' harnesses on a few seeded inputs, and the right outcome of whatever once crashed."""

import copy
import pickle
import random
import signal
from collections import Counter, namedtuple

import pytest

import damaged_files
import gmacs
import seeds
import wrong_calls
from gmacs.core.inputs import inputs_at
from gmacs.core.loader import native
from gmacs.core.records.calendar import Step, StockRecruitment
from gmacs.core.records.schedules import Curve, Value
from models import fished


def inputs(count):
    generator = random.Random(1)
    return [generator.randbytes(96) for _ in range(count)]


def test_damaged_admb_files_are_evaluated_or_refused(tmp_path):
    stocks = [damaged_files.files_in(folder) for folder in seeds.admb_folders(tmp_path, every=4)]
    outcomes = Counter(damaged_files.exercise(stocks, data) for data in inputs(300))
    assert min(outcomes["evaluated"], outcomes["refused"]) > 30


def test_wrong_calls_return_or_raise(tmp_path):
    models = seeds.native_models() * 2 + [gmacs.load(folder) for folder in seeds.admb_folders(tmp_path, every=12)]
    outcomes = sum((wrong_calls.exercise(models, data) for data in inputs(1000)), Counter())
    assert min(outcomes["returned"], outcomes["refused"]) > 300


@pytest.fixture(scope="module")
def problem():
    return gmacs.Model.from_dict(fished())._problem


@pytest.fixture
def instances(problem):
    x = inputs_at(problem.start)
    tape = native.Tape(problem.core.native, "objective", x, range(len(x)), True)
    state = native.Evaluation(problem.core.native, x)
    return [problem.core.native, state, tape, native.Laplace(tape, [3], [0], [0]), native.Future(state, 0)]


def test_no_instance_can_be_made_empty(instances):
    for instance in instances:
        kind = type(instance)
        for make in (kind, lambda kind=kind: kind.__new__(kind)):
            with pytest.raises(TypeError):
                make()
        for duplicate in (copy.copy, lambda each: pickle.dumps(each, 0)):
            with pytest.raises(TypeError, match="cannot be pickled"):
                duplicate(instance)


def test_no_method_takes_none_for_its_instance(instances):
    methods = [method for each in instances for name, method in vars(type(each)).items() if name[0] != "_"]
    assert len(methods) > 20
    for method in methods:
        for arguments in ((), (0,), (0, [], [])):
            with pytest.raises(TypeError):
                method(None, *arguments)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"values": [Value("sum")] + [Value("exp", (k,)) for k in range(4000)]}, "nested too deeply"),
        ({"curves": [Curve("free")] + [Curve("sum", parts=(k,)) for k in range(4000)]}, "nested too deeply"),
        ({"values": [Value("exp", (0,))]}, "refers to a later one"),
        ({"steps": [Step("survival", iterations=10**9)]}, "too many iterations"),
        ({"size_breaks": range(100_000)}, "too many categories and size classes"),
        ({"years": range(10**12)}, "too large"),
        ({"stock_recruitment": StockRecruitment(lag=-(2**31))}, "out of range"),
        ({"curves": [Curve("limited", size_class=-1)]}, "no such size class"),
        ({"curves": [Value("free")]}, "lacks a field"),
        ({"values": [namedtuple("Longer", [*Value._fields, "more"])(*Value("sum"), 0)]}, "the core lacks"),
    ],
)
def test_a_description_that_would_crash_or_hang_is_refused(problem, changes, message):
    with pytest.raises(ValueError, match=message):
        native.Model(problem.description._replace(**changes))


def test_a_random_walk_over_the_most_years_is_not_too_deep():
    walk = {"start": 0.25, "deviations": {"process": "random_walk", "sd": 0.1}}
    document = fished(years=[2001, 3000], natural_mortality=walk)
    assert gmacs.Model.from_dict(document).evaluate()["n_parameters"] > 1000


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="there are no timer signals here")
def test_a_signal_handler_that_calls_a_busy_tape_is_refused(problem, instances):
    tape, x = instances[2], inputs_at(problem.start)
    previous = signal.signal(signal.SIGVTALRM, lambda *_: tape.values(x))
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.05, 0.05)
    try:
        with pytest.raises(ValueError, match="already being evaluated"):
            tape.hessian(x, [2] * 200_000, 1)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert tape.values(x)[0] == pytest.approx(instances[1].objective())
