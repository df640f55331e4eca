"""Solve many seeded hard channels with `newton`, and count the failures."""

import argparse
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from hard_channels import faults, hard_problem
from tqdm import tqdm

import coopofdma as co


def attempt(seed):
    channel, arguments = hard_problem(seed)
    with warnings.catch_warnings(action="ignore", category=co.ConvergenceWarning):
        solution = co.solve(channel, **arguments)
    return faults(channel, solution), solution.gap, solution.iterations


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=int, default=10_000)
    parser.add_argument("--first-seed", type=int, default=0)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.channels)
    attempt(seeds[0])  # compile once
    with ProcessPoolExecutor() as pool:
        results = list(tqdm(pool.map(attempt, seeds, chunksize=20), total=len(seeds), disable=None))
    found, gaps, sweeps = zip(*results, strict=True)
    failures = {seed: wrong for seed, wrong in zip(seeds, found, strict=True) if wrong}
    for seed, wrong in failures.items():
        print(f"seed {seed}: {', '.join(wrong)}")
    print(f"{len(failures)} failures in {len(seeds)} channels. Largest gap {max(gaps):.1e}.")
    print(
        "Sweeps: median {:.0f}, 99th percentile {:.0f}, most {:.0f}.".format(
            *np.percentile(sweeps, [50, 99, 100])
        )
    )
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
