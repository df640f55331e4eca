"""Solve many seeded hard channels, and count the failures."""

import argparse
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from hard_channels import faults, hard_problem, hard_question
from tqdm import tqdm

import coopofdma as co


def full_duplex(seed, faint=False, s4="direct"):
    channel, arguments = hard_problem(seed, faint)
    return judged(co.solve, channel, arguments | {"s4": s4})


def mixing(seed, call, limited=False, **options):
    return judged(getattr(co, call), *hard_question(seed, call, limited=limited, **options))


def half_with_a_peak(seed, call, **options):
    return mixing(seed, call, limited=seed % 2, **options)


def least_total(seed):
    """Half of the channels have a peak, and a third have no phase lock."""
    return half_with_a_peak(seed, "least_power", total=True, coherent=seed % 3 > 0)


def judged(call, channel, arguments):
    with warnings.catch_warnings(action="ignore", category=co.ConvergenceWarning):
        solution = call(channel, **arguments)
    return faults(channel, solution, asked=arguments), solution.gap, solution.iterations


CALLS = "solve", "best_rates", "least_power", "fair_rates"
# Each family's name, its job, and how many times fewer channels it has than the first.
# Few states can leave the six-power problem a true gap, but not at a faint SNR.
FAMILIES = [
    ("-40 to 60 dB", full_duplex, 1),
    ("-200 to -40 dB", partial(full_duplex, faint=True), 5),
    ("-200 to -40 dB, s4='optimal'", partial(full_duplex, faint=True, s4="optimal"), 20),
    ("Half duplex", partial(mixing, call="solve"), 10),
    ("best_rates", partial(mixing, call="best_rates"), 10),
    ("least_power", partial(mixing, call="least_power"), 10),
    ("fair_rates", partial(mixing, call="fair_rates"), 10),
    *((f"{call} with a peak", partial(mixing, call=call, limited=True), 10) for call in CALLS),
    *(
        (f"{call} without phase lock", partial(half_with_a_peak, call=call, coherent=False), 10)
        for call in CALLS
    ),
    ("The least total power", least_total, 10),
]


def sweep(name, job, seeds):
    """Print what one family of channels gives, and return the number of failures."""
    job(seeds[0])  # compile once
    with ProcessPoolExecutor() as pool:
        results = list(tqdm(pool.map(job, seeds, chunksize=10), total=len(seeds), disable=None))
    found, gaps, sweeps = zip(*results, strict=True)
    failures = {seed: wrong for seed, wrong in zip(seeds, found, strict=True) if wrong}
    for seed, wrong in failures.items():
        print(f"seed {seed}: {', '.join(wrong)}")
    median, high, most = np.percentile(sweeps, [50, 99, 100])
    print(
        f"{name}: {len(failures)} failures in {len(seeds)} channels. Largest gap {max(gaps):.1e}. "
        f"Sweeps: median {median:.0f}, 99th percentile {high:.0f}, most {most:.0f}.",
        flush=True,
    )
    return len(failures)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=int, default=10_000, help="in the first family")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the families with this text in their names")
    args = parser.parse_args()
    failures = 0
    for name, job, fewer in (family for family in FAMILIES if args.only in family[0]):
        seeds = range(args.first_seed, args.first_seed + max(args.channels // fewer, 1))
        failures += sweep(name, job, seeds)
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
