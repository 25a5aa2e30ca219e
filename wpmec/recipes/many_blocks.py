"""Batteries over many blocks, with the whole future known, as Chapter 16 derives it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

import wpmec
from wpmec import Channels, Duals, System

from .call import PARTS, Call, field, relative_gap, solve_quietly
from .result import Array, Result

if TYPE_CHECKING:
    import cvxpy

MAX_BLOCKS, MAX_USERS, MAX_DIMENSION, MAX_SIZE = 500, 1000, 32, 200_000
# Where Clarabel stalls, it may have passed a better point, or may not stall at another scale.
ATTEMPTS = (1e-10, 1), (1e-7, 1), (1e-10, 30), (1e-8, 1000)  # its accuracy, and a factor on the objective

Candidate: TypeAlias = tuple[list[dict[str, Array]], list[Duals]]  # each block's allocation and prices


class Block(NamedTuple):
    """One block of the run."""

    system: System  # with no stored energy
    channels: Channels
    most: Array  # the most joules that each user can have in it
    size: Array  # the most joules that each battery can carry out of it


def many_blocks(
    system: System,
    channels: Channels,
    *,
    battery_size: ArrayLike = np.inf,
    tol: float = 1e-6,
    progress: bool | None = None,
) -> Result:
    """Maximise the weighted bits of consecutive blocks, in which users may save energy for later.

    Each draw is a block, and all are known in advance. `stored_energy` is what the users hold before the
    first. Any other field may change from block to block with `per_draw`.

    The allocation and the `prices` have a row for each block. The `objective`, `bound` and `gap` are for the
    whole run, so this recipe is not for `sweep`. The limits are 500 blocks, 1,000 users, 32 for n, the
    smaller of users and antennas, and 200,000 for blocks * users * (n**2 + 10).

    Parameters
    ----------
    battery_size
        The most joules that a user can carry from one block into the next: one number, (K,) or
        (blocks, K). Any surplus is lost. May be 0 or inf.
    tol, progress
        As in `wpmec.solve`.

    Examples
    --------
    >>> system = System(max_power=wpmec.per_draw([1, 0]), server_capacity=0)
    >>> many_blocks(system, Channels.from_gains([2e-6])).local_bits.round(-1)
    array([[2000.],
           [2000.]])
    """
    call = Call(system, channels, tol, progress, battery_size=battery_size)
    check(call)
    charge = np.broadcast_to(system.stored_energy, channels.users)
    for _ in call.runs(call.draws):  # one run, behind the progress bar's clock
        blocks = as_blocks(call, charge)
        plans, proofs = [], []
        for allocations, duals in chain(by_clarabel(blocks, charge), myopic(call, charge)):
            plans.append(carry_out(blocks, allocations, charge))
            proofs.append(prove(blocks, duals, charge))
            plan = max(plans, key=lambda each: float(each["objective"]))
            if relative_gap(plan["objective"], proofs[-1]["bound"]) > call.tol:
                proofs.append(prove(blocks, list(map(raise_prices, blocks, duals)), charge))
            proof = min(proofs, key=lambda each: float(each["bound"]))
            if relative_gap(plan["objective"], proof["bound"]) <= call.tol:
                break
    return call.result([plan | proof])


def check(call: Call) -> None:
    """Refuse what is no run of blocks, and a run that is too large."""
    if not call.has_draws:
        raise ValueError("many_blocks needs a draws axis, with one draw for each block")
    if isinstance(call.system.stored_energy, wpmec.PerDraw):
        raise ValueError("stored_energy is the charge before the first block, and cannot be per_draw")
    if not np.all(call.per_user["battery_size"] >= 0):
        raise ValueError(f"battery_size must be at least 0 J, got {call.per_user['battery_size'].min()}")
    call.check_size("many_blocks", MAX_USERS, MAX_DIMENSION)
    size = call.draws * call.channels.users * (call.channels.antennas**2 + 10)
    if call.draws > MAX_BLOCKS or size > MAX_SIZE:
        raise ValueError(
            f"many_blocks has a limit of {MAX_BLOCKS} blocks, and of {MAX_SIZE:,} for blocks * users * "
            f"(min(users, antennas)**2 + 10); got {call.draws:,} and {size:,}"
        )


def per_watt(system: System) -> Array:
    """The joules that each user harvests from a watt that reaches it for the whole block."""
    return system.block_time * field(system, "efficiency")


def as_blocks(call: Call, charge: Array) -> list[Block]:
    blocks = []
    for m, size in enumerate(call.per_user["battery_size"]):
        system, channels = call[m]
        most = charge + per_watt(system) * system.max_power * channels.downlink_gain
        blocks.append(Block(replace(system, stored_energy=0), channels, most, size))
        charge = np.minimum(most, size)
    return blocks


def by_clarabel(blocks: list[Block], charge: Array) -> Iterator[Candidate]:
    """State the whole run in CVXPY, and solve it again for as long as the caller asks."""
    import cvxpy as cp

    models, balances, constraints = [], [], []
    battery: cp.Expression = cp.Constant(charge)
    for system, channels, most, size in blocks:
        model = wpmec.conic_model(replace(system, stored_energy=charge), channels)
        supply = battery + cp.multiply(per_watt(system), model.received_power)
        charge, filled = np.minimum(most, size), cp.Variable(channels.users, nonneg=True)
        battery = cp.multiply(charge, filled)
        balance = (battery + model.spent_energy - supply) / np.where(most > 0, most, 1) <= 0
        room = filled <= np.where(size < most, 1, 2)  # a battery that cannot fill must not take on a price
        constraints += [balance, room, *model.without("energy")]
        models.append(model)
        balances.append(balance)
    unit = np.mean([model.objective_unit for model in models]) or 1
    total = cp.sum([model.objective.expr * (model.objective_unit / unit) for model in models])

    for accuracy, factor in ATTEMPTS:
        if wpmec.run_clarabel(cp.Problem(cp.Maximize(factor * total), constraints), accuracy):
            allocations = [{name: tame(getattr(model, name).value) for name in PARTS} for model in models]
            each = zip(blocks, models, balances, strict=True)
            yield allocations, [read_prices(*parts, unit / factor) for parts in each]


def read_prices(block: Block, model: wpmec.ConicModel, balance: "cvxpy.Constraint", unit: float) -> Duals:
    """A block's multipliers in SI units. `prove` chooses the price of power."""
    system, one_band = block.system, block.system.duplex == "time"
    budgets = balance, model.budgets["time"], model.budgets["power"], model.budgets["capacity"]
    dearest = 1 if system.weights is None else np.max(system.weights)  # at this price nobody offloads
    energy, time, power, capacity = (unit * np.maximum(tame(each.dual_value), 0) for each in budgets)
    return Duals(
        energy=energy / np.where(block.most > 0, block.most, 1),
        time=(time + one_band * power) / system.block_time,  # on one band, a slot also stops the beams
        power=0,
        capacity=capacity / system.server_capacity if system.server_capacity else dearest,
    )


def myopic(call: Call, charge: Array) -> Iterator[Candidate]:
    """The last resort, which saves nothing: (P1) in each block."""
    stored = wpmec.per_draw(np.outer(np.arange(call.draws) == 0, charge))
    solved = solve_quietly(replace(call.system, stored_energy=stored), call.channels, call.tol)
    each = [solved[m] for m in range(call.draws)]
    allocations = [{name: getattr(one, name) for name in PARTS} for one in each]
    yield allocations, [replace(one.duals, energy=tame(one.duals.energy)) for one in each]


def tame(values: Array) -> Array:
    """0 in place of what is infinite, NaN or absurd."""
    return np.where(abs(values) < 1e50, values, 0)


def carry_out(blocks: list[Block], allocations: list[dict[str, Array]], battery: Array) -> dict[str, Array]:
    """Walk through the blocks with the true batteries, and cut back whatever they cannot pay for."""
    done = []
    for (system, channels, _, size), allocation in zip(blocks, allocations, strict=True):
        # `evaluate` forgives an excess of 1e-9, and such debts must not add up. So hold a little energy back,
        # and ask for twice the power: it then makes every cut exactly, and leaves the beams at full power.
        Q = allocation["covariance"]
        Q = Q if np.trace(Q).real > 1e-100 else np.eye(len(Q))
        asked = allocation | {"covariance": 2 * system.max_power * Q / np.trace(Q).real}
        efficiency = (1 - 1e-12) * field(system, "efficiency")
        lean = replace(system, stored_energy=(1 - 2e-9) * battery, efficiency=efficiency)
        paid = wpmec.evaluate(lean, channels, **asked)
        battery = np.clip(battery + paid.harvested_energy - paid.spent_energy, 0, size)
        done.append(paid)
    plan = {name: np.array([getattr(paid, name) for paid in done]) for name in PARTS}
    return plan | {"objective": np.sum([paid.objective for paid in done])}


def raise_prices(block: Block, duals: Duals) -> Duals:
    """Raise each price of energy by Newton's method, until airtime earns that user's radio no profit.

    Clarabel is slow to settle the price of a user with a tiny slot, and the dual function would multiply
    that small error by the whole block.
    """
    system, gain, lam = block.system, block.channels.uplink_gain, np.maximum(duals.energy, 1e-30)
    for _ in range(30):
        choice = wpmec.lemma2(system, gain, lam, float(duals.time), float(duals.capacity))
        watts = wpmec.offload_energy(system, gain, time=1, bits=choice.rate)
        step = np.maximum(-choice.switch, 0) / np.where(watts > 0, watts, np.inf)
        lam = lam + step
        if np.all(step <= 1e-12 * lam):
            break
    return replace(duals, energy=lam)


def prove(blocks: list[Block], duals: list[Duals], charge: Array) -> dict[str, Array]:
    """Make any prices valid, and add up their bound from the last block to the first."""
    bound, later, prices = 0.0, np.zeros_like(charge), []
    for (system, channels, most, size), given in zip(blocks[::-1], duals[::-1], strict=True):
        lam = np.where(size < most, given.energy, np.maximum(given.energy, later))
        bound += np.minimum(most, size) @ np.maximum(later - lam, 0)  # a full battery gains from a rise
        h = channels.downlink
        rho = max(np.linalg.eigvalsh((h.T * system.efficiency * lam) @ h.conj())[-1], 0)
        mu = max(given.time, rho * system.max_power) if system.duplex == "time" else given.time

        # `dual_function` leaves out a user with no harvest and nothing stored, who may live on a battery.
        crumb = replace(system, stored_energy=1e-15 * most)
        bound += wpmec.dual_function(crumb, channels, replace(given, energy=lam, time=mu, power=rho))[0]
        prices.append(later := lam)
    return {"bound": np.array(bound + later @ charge), "prices": np.array(prices[::-1])}
