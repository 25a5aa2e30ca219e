"""What all recipes share: the record, the shapes that they take, their refusals, and `sweep`."""

import ast
import pickle
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import FrozenInstanceError, replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from distributed import Client

import wpmec
from wpmec import Channels, System, per_draw, recipes

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

SYSTEM, CHANNELS = System(max_power=1), wpmec.rayleigh(users=3, antennas=2, draws=3, seed=0)
BY_DRAW = {
    "binary": recipes.binary,
    "max_min": recipes.max_min,
    "least_power": partial(recipes.least_power, tasks=4000),
    "saturating": partial(recipes.saturating, ceiling=12.3e-6, knee=44e-6),
}
ALL = BY_DRAW | {"many_blocks": recipes.many_blocks}


@pytest.mark.parametrize("name", BY_DRAW)
def test_one_draw_is_a_row_of_many(name):
    one, many = (BY_DRAW[name](SYSTEM, channels).to_dict() for channels in (CHANNELS[1], CHANNELS))
    assert {key: array.shape for key, array in one.items()} == {key: a.shape[1:] for key, a in many.items()}
    assert one["objective"] == pytest.approx(many["objective"][1], rel=1e-6)


@pytest.mark.parametrize("name", BY_DRAW)
@pytest.mark.parametrize("channels", [CHANNELS[1], CHANNELS[[1]]], ids=["no axis", "one draw"])
def test_marked_fields_go_with_one_channel(name, channels):
    efficiencies, times = [0.2, 0.5, 0.8], [0.2, 0.1, 0.3]  # as many draws as users
    swept = BY_DRAW[name](
        replace(SYSTEM, efficiency=per_draw(efficiencies), block_time=per_draw(times)), channels
    )
    last = BY_DRAW[name](replace(SYSTEM, efficiency=0.8, block_time=0.3), CHANNELS[1])
    assert swept.objective.shape == (3,) and swept.objective[2] == pytest.approx(last.objective, rel=1e-6)


def test_draws_keep_their_order_across_runs():
    watts = np.random.default_rng(0).uniform(0.1, 1, 250)
    found = recipes.max_min(System(max_power=per_draw(watts), server_capacity=0), Channels.from_gains([1e-5]))
    assert found.objective == pytest.approx(np.cbrt(0.1 * 0.8 * 1e-5 * watts / 1e-17), rel=1e-6)


@pytest.mark.parametrize("name", ALL)
def test_the_same_users_on_128_antennas(name):
    basis = np.linalg.qr(wpmec.rayleigh(128, 2, seed=1).downlink)[0]
    wide = Channels(CHANNELS.downlink @ basis.T, CHANNELS.uplink)
    small, large = ALL[name](SYSTEM, CHANNELS), ALL[name](SYSTEM, wide)
    assert large.objective == pytest.approx(small.objective, rel=2e-6)
    harvests = (
        wpmec.harvested_energy(SYSTEM, *pair)
        for pair in ((wide, large.covariance), (CHANNELS, small.covariance))
    )
    np.testing.assert_allclose(*harvests, rtol=1e-2)


@pytest.mark.parametrize("name", ["max_min", "least_power", "saturating"])
def test_a_size_that_no_reusable_model_takes(name):
    assert BY_DRAW[name](SYSTEM, wpmec.rayleigh(32, 8, draws=2, seed=0)).converged.all()


@pytest.mark.parametrize("name", ALL)
def test_a_missed_tolerance_warns_once_at_the_callers_line(name, monkeypatch):
    monkeypatch.setattr("wpmec.recipes.floors.MAX_MIXTURES", 1)  # no number of them would do
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = ALL[name](SYSTEM, CHANNELS, tol=1e-300)
    assert [(each.category, each.filename) for each in caught] == [(wpmec.ConvergenceWarning, __file__)]
    low, high = np.sort([found.objective, found.bound], axis=0)
    assert np.array_equal(found.gap, 1 - low / high) and np.array_equal(found.converged, low == high)
    assert found.gap.max() < 1e-6 and "worst gap" in repr(found)
    with pytest.warns(wpmec.ConvergenceWarning):  # the recipe has not silenced `solve` for others
        ALL[name](SYSTEM, CHANNELS)
        wpmec.solve(SYSTEM, CHANNELS, tol=1e-300)


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(
    ("error", "words", "arguments", "options"),
    [
        (TypeError, "channels must be", (SYSTEM, CHANNELS.downlink), {}),
        (TypeError, "system must be", ({}, CHANNELS), {}),
        (ValueError, "capacitance has 2 entries", (System(capacitance=[1e-28] * 2), CHANNELS), {}),
        (ValueError, "system has 2, channels has 3", (System(max_power=per_draw([1, 2])), CHANNELS), {}),
        (ValueError, "tol", (SYSTEM, CHANNELS), {"tol": 0}),
        (ValueError, "tol", (SYSTEM, CHANNELS), {"tol": "1e-6"}),
        (ValueError, "limit", (SYSTEM, wpmec.rayleigh(33, 33, 1, seed=0)), {}),
        (ValueError, "limit", (SYSTEM, wpmec.rayleigh(1001, 1, 1, seed=0)), {}),
        (ValueError, "limit", (SYSTEM, wpmec.rayleigh(1, 15_000, 1, seed=0)), {}),
    ],
)
def test_refusals_name_their_cause(name, error, words, arguments, options):
    with pytest.raises(error, match=words):
        ALL[name](*arguments, **options)


@pytest.mark.parametrize(
    ("error", "words", "tasks"),
    [
        (TypeError, "tasks must hold real numbers", "4000"),
        (TypeError, "tasks must hold real numbers", None),
        (TypeError, "tasks must hold real numbers", [1j, 2, 3]),
        (TypeError, "tasks must hold real numbers", np.ma.array([1, 2, 3], mask=[0, 1, 0])),
        (ValueError, r"shape \(3,\) or \(draws, 3\)", [1, 2]),
        (ValueError, "per_draw", [[1], [2], [3]]),
        (ValueError, "channels has 3, tasks has 2", per_draw([1, 2])),
        (ValueError, "channels has 3, tasks has 2", np.ones((2, 3))),
    ],
)
def test_a_per_user_argument_is_checked(error, words, tasks):
    with pytest.raises(error, match=words):
        recipes.least_power(SYSTEM, CHANNELS, tasks)


def test_the_record_is_frozen_also_after_pickling():
    found = recipes.max_min(SYSTEM, CHANNELS)
    stored = pickle.dumps(found)
    assert b"wpmec.recipes.result" in stored  # users' pickles look for it there
    for each in (found, pickle.loads(stored)):
        np.testing.assert_equal(each.to_dict(), found.to_dict())
        with pytest.raises(FrozenInstanceError):
            each.bound = 0
        with pytest.raises(ValueError, match="read-only"):
            each.local_bits[0] = 0
    assert found.prices is None and "prices" not in found.to_dict()
    assert "3 of 3" in repr(found) and f"{found.objective.mean():,.0f}" in repr(found)


@pytest.mark.parametrize("progress", [True, False, None])
def test_a_bar_shows_during_one_long_draw_if_asked(monkeypatch, capsys, progress):
    shown, run_clarabel = [], wpmec.run_clarabel

    def slow(problem):
        for _ in range(1000 if progress else 20):
            time.sleep(0.01)
            shown.append(capsys.readouterr().err)
            if shown[-1]:
                break
        return run_clarabel(problem)

    monkeypatch.setattr("wpmec.recipes.call.DELAY", 0.03)
    monkeypatch.setattr(wpmec, "run_clarabel", slow)
    recipes.max_min(SYSTEM, CHANNELS[0], progress=progress)
    assert ("0/1" in "".join(shown)) == bool(progress)


@contextmanager
def dask_executor():
    with Client(n_workers=1, threads_per_worker=2, dashboard_address=None, host="127.0.0.1") as client:
        yield client.get_executor()


@pytest.mark.parametrize(
    "pool",
    [partial(ThreadPoolExecutor, 2), partial(ProcessPoolExecutor, 1, get_context("spawn")), dask_executor],
    ids=["threads", "processes", "dask"],
)
def test_recipes_go_into_a_sweep(pool):
    points = {time: (replace(SYSTEM, block_time=time), CHANNELS) for time in (0.1, 0.2)}
    with pool() as executor:
        swept = wpmec.sweep(points, BY_DRAW, executor=executor, progress=False)
        with pytest.warns(wpmec.ConvergenceWarning):
            wpmec.sweep(points, {"strict": partial(BY_DRAW["saturating"], tol=1e-300)}, executor=executor)
    for name, recipe in BY_DRAW.items():
        assert swept.mean[name] == pytest.approx([recipe(*pair).objective.mean() for pair in points.values()])
    assert swept.worst_gap <= 1e-6


def test_imports_are_light():
    code = """
import sys, wpmec
assert "wpmec.recipes" not in sys.modules
from wpmec import recipes
assert not {"cvxpy", "scipy", "tqdm"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("path", sorted(Path(recipes.__file__).parent.glob("*.py")), ids=lambda p: p.name)
def test_a_recipe_keeps_to_the_public_interface(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level <= 1 and not (node.module or "").startswith("wpmec.")
            assert node.module != "wpmec" or {alias.name for alias in node.names} <= set(wpmec.__all__)
        elif isinstance(node, ast.Attribute):
            assert ast.unparse(node.value) != "wpmec" or node.attr in wpmec.__all__
