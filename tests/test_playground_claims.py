"""Each step of the playground's experiments, held to the package at the setting that it links to."""

import re
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qsl

import booktools
import glue
import numpy as np
import pytest

import wpmec

PAGE = (Path(__file__).parents[1] / "book" / "playground.md").read_text(encoding="utf-8")
STEPS = {
    " ".join(f"{title} {claim}".split()): link
    for link, title, claim in re.findall(r'<a href="#(.*?)">(.*?)</a>(.*?)(?=\n\d\.|\n:::)', PAGE, re.S)
}


def solved(link, scheme="joint", **changes):
    readers = {"duplex": str, "distances": lambda text: [float(part) for part in text.split(",")]}
    fields = {name: readers.get(name, int)(text) for name, text in parse_qsl(link)}
    setting = glue.Setting(**fields | changes)
    system, channels = setting.system(), setting.channels()
    best = wpmec.solve(system, channels, scheme, tol=1e-9)
    return SimpleNamespace(
        setting=setting,
        regime=booktools.REGIMES[booktools.regime(system, channels)],
        value=best.objective,
        local=best.local_bits,
        sent=best.offload_bits,
        bits=best.local_bits + best.offload_bits,
        prices=best.duals,
        transfer=best.transfer_time / system.block_time,
        beams=np.linalg.matrix_rank(best.covariance, tol=1e-4 * system.max_power),
        other=lambda *scheme, **changes: solved(link, *scheme, **changes),
    )


def loss(step):
    return 1 - step.value / step.other(duplex="frequency").value


CLAIMS = {
    "All local: 10 dBm. A CPU's first bits are cheap, so no radio sends.": lambda step: [
        step.regime == "all local",
        step.sent.max() < 0.1,
    ],
    "Offloading: 25 dBm. Radios take over, and send most of the bits.": lambda step: [
        step.regime == "offloading",
        step.sent.sum() > step.local.sum(),
    ],
    "Server full: 40 dBm. Further power can only feed the CPUs.": lambda step: [
        step.regime == "server full",
        np.isclose(step.other(power_dbm=42).sent.sum(), step.sent.sum()),
        step.other(power_dbm=42).local.sum() > 1.1 * step.local.sum(),
    ],
    "Saturated: 50 dBm. Every CPU is at its cap too, so power is free.": lambda step: [
        step.regime == "saturated",
        np.isclose(step.other(power_dbm=60).value, step.value, rtol=1e-8),
    ],
    "Both at 10 m. Each user offloads most of its bits.": lambda step: [
        not step.setting.distances,
        *(step.sent > step.local),
    ],
    "One steps back. At 14 m its energy is dearer, and it falls silent.": lambda step: [
        step.setting.distances == [10, 14],
        step.prices.energy[1] > 1.1 * step.other(distances=[]).prices.energy[1],
        step.sent[1] < 0.1,
    ],
    "The other steps in. At half the distance, it gets 98% of the bits.": lambda step: [
        step.setting.distances == [7, 14],
        round(step.bits[0] / step.bits.sum(), 2) == 0.98,
    ],
    "Two bands: 32 dBm. Energy flows all the time, and airtime is free.": lambda step: [
        step.transfer == 1,
        step.prices.time * 0.1 < 1e-7 * step.value,
    ],
    "One band: 32 dBm. Airtime binds, and 25% of the bits are lost.": lambda step: [
        step.prices.time * 0.1 > 0.1 * step.value,
        round(loss(step), 2) == 0.25,
    ],
    "One band: 20 dBm. The slots are short, so the loss is under 1%.": lambda step: [
        step.transfer > 0.97,
        0 < loss(step) < 0.01,
    ],
    "One antenna. There is nothing to aim, so the two are equal.": lambda step: [
        step.setting.antennas == 1,
        np.isclose(step.other("isotropic").value, step.value, rtol=1e-8),
    ],
    "Four antennas. One beam serves all ten users. Isotropic radiation gets 60%.": lambda step: [
        (step.setting.antennas, step.beams, np.sum(step.bits > 1000)) == (4, 1, 10),
        round(step.other("isotropic").value / step.value, 2) == 0.6,
    ],
    "Eight antennas. Aiming now more than doubles the bits.": lambda step: [
        step.setting.antennas == 8,
        step.value > 2 * step.other("isotropic").value,
    ],
}


def test_every_step_has_a_check():
    assert list(STEPS) == list(CLAIMS)


@pytest.mark.parametrize("words", CLAIMS)
def test_a_step_says_what_is_so(words):
    step = solved(STEPS[words])
    assert all(int(dbm) == step.setting.power_dbm for dbm in re.findall(r"(\d+) dBm", words))
    assert all(CLAIMS[words](step))
