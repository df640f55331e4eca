"""Measure the solver's speed and memory as ratios within one run. Run it on a quiet machine."""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from contextlib import suppress
from functools import cache, partial
from itertools import product, zip_longest
from pathlib import Path
from statistics import median

import numpy as np

import coopofdma as co

MU = (1, 0.8)
REPEATS = 7
SLOW_REPEATS = 3


def fading(states, subchannels=3):
    """The reconstructed channel of Fig. 2, with its three kinds of subchannel repeated."""
    direct, inter = (np.resize(x, subchannels) for x in ((0.45, 0.3, 0.15), (0.3, 0.6, 0.9)))
    return co.Channel.rayleigh(direct, direct, inter, inter, subchannels, states)


def medians(*jobs, repeats=REPEATS):
    """Each job's median time. The jobs take turns, so that a slow spell hits them alike."""
    times = [[] for _ in jobs]
    for _ in range(repeats + 1):
        for job, taken in zip(jobs, times, strict=True):
            start = time.perf_counter()
            job()
            taken.append(time.perf_counter() - start)
    return [median(taken[1:]) for taken in times]


def certified(channel, mu=MU, **options):
    def job():
        power = (channel.subchannels / 3,) * 2
        assert co.solve(channel, mu, **{"power": power} | options).converged

    return job


def report(measure, over, under, target="", unit="s"):
    print(
        f"| {measure} | {over:.3g} {unit} / {under:.3g} {unit} | {over / under:.3g} | {target} |",
        flush=True,
    )


def against_cvxpy(states, target, mu=MU, **options):
    """CVXPY's quickest setting that comes within 1e-6 of the optimum, or else its most accurate."""
    sys.path.append(str(Path(__file__).parents[1] / "chapters"))
    from cvxpy_model import optimum  # CVXPY takes long to load

    channel = fading(states)
    best, entries = co.solve(channel, mu, **options).value, []
    settings = [
        {"solver": "CLARABEL", "max_step_fraction": fraction}
        | dict.fromkeys(("tol_gap_rel", "tol_gap_abs", "tol_feas"), tolerance)
        for fraction, tolerance in product((0.8, 0.99), (1e-6, 1e-7, 1e-8))
    ] + [{"solver": "SCS", "eps": eps, "time_limit_secs": 10} for eps in (1e-4, 1e-5, 1e-6)]
    for each in settings:
        job = partial(optimum, channel, mu, settings=each, **options)
        start = time.perf_counter()
        with suppress(Exception):  # some settings fail
            error = abs(job() / best - 1)
            entries.append((max(error, 1e-6), time.perf_counter() - start, error, each, job))
    *_, error, each, job = min(entries, key=lambda entry: entry[:2])
    (theirs,) = medians(job, repeats=SLOW_REPEATS)
    (ours,) = medians(certified(channel, mu, **options), repeats=21)
    asked = "".join(f", {name} = {value}" for name, value in ({"mu": mu} | options).items())
    measure = f"CVXPY ({each['solver']}, {error:.0e} off) / `solve`, {3 * states:,} pairs{asked}"
    report(measure, theirs, ours, f"≥ {target}")


def against_numpy(channel):
    def one_pass():
        a, b, c, d = channel.s10, channel.s20, channel.s12, channel.s21
        return a + b, a + c, a + d, b + c, b + d, c + d

    for mu in (MU, (1, 1)):
        report(
            f"`solve` / a numpy pass, 3 million pairs, mu = {mu}",
            *medians(certified(channel, mu), one_pass),
            "≤ 8",
        )


def scaling(large):
    sizes = {
        "states": (large, fading(100_000)),
        "subchannels": (fading(1000, 3000), fading(1000, 300)),
    }
    for name, channels in sizes.items():
        for scheme in ("inter", "intra"):
            jobs = (certified(channel, scheme=scheme) for channel in channels)
            report(f"Ten times the {name}, `{scheme}`", *medians(*jobs), "≤ 12")


def wide():
    """The time of `constant_powers` against the number of subchannels."""
    channels = fading(100, 4096), fading(100, 410)
    for scheme in ("inter", "intra"):
        jobs = (
            partial(co.constant_powers, channel, MU, (channel.subchannels / 3,) * 2, scheme)
            for channel in channels
        )
        measure = f"`constant_powers`, 4,096 / 410 subchannels, 100 states, `{scheme}`"
        report(measure, *medians(*jobs, repeats=SLOW_REPEATS), "≤ 15")


def memory():
    channel = fading(3_333_334)
    tracemalloc.start()  # numba's arrays are traced too
    solution = co.solve(channel, MU)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    extra = peak - sum(p.nbytes for p in vars(solution.powers).values())
    report(
        "Peak memory beyond the output / the input, 10 million pairs",
        extra / 1e6,
        4 * channel.s10.nbytes / 1e6,
        "≤ 1",
        "MB",
    )


def region(channel, size):
    times = medians(
        lambda: co.rate_region(channel, points=50), certified(channel), repeats=SLOW_REPEATS
    )
    report(f"50-point `rate_region` / a cold `solve`, {size} pairs", *times, "≤ 25")


def footnote():
    channel = co.Channel.rayleigh(1, 1, 2**0.5 - 1, 2**0.5 - 1, states=100_000)  # half are in S4
    for mu in (MU, (1, 1)):
        jobs = (certified(channel, mu, power=(100, 100), s4=s4) for s4 in ("optimal", "direct"))
        report(f'`s4="optimal"` / `"direct"`, 300,000 pairs, mu = {mu}', *medians(*jobs), "≤ 10")


def questions(channel):
    """The three questions that mixing answers, as named jobs."""
    power = (channel.subchannels / 3,) * 2
    rates = np.multiply(0.9, co.solve(channel, MU, power).rates)
    calls = {'`solve(duplex="half")`': partial(co.solve, mu=MU, duplex="half")}
    for duplex in ("full", "half"):
        calls[f"`best_rates`, {duplex} duplex"] = partial(co.best_rates, duplex=duplex)
        calls[f"`least_power`, {duplex} duplex"] = partial(
            co.least_power, rates=rates, duplex=duplex
        )

    def job(call):
        assert call(channel, power=power).converged

    return {name: partial(job, call) for name, call in calls.items()}


def mixing():
    channel = fading(100_000)
    jobs, tenfold = questions(channel), questions(large())
    for name, job in jobs.items():
        times = medians(job, certified(channel), repeats=5)
        target = "≤ 30" if "best_rates" in name else "≤ 60"
        report(f"{name} / a full-duplex `solve`, 300,000 pairs", *times, target)
    name = '`solve(duplex="half")`'
    growth(name, tenfold[name], jobs[name], large())


def growth(name, tenfold, job, channel):
    """Time and memory, where `tenfold` is `job` on `channel`, which has ten times the states."""
    report(f"{name}, ten times the states", *medians(tenfold, job, repeats=1), "≤ 12")
    measure = f"{name}, most memory / the input, {channel.s10.size:,} pairs"
    report(measure, most_memory(tenfold), 4 * channel.s10.nbytes / 1e6, "≤ 8", "MB")


def peak_power():
    """A limit equal to the budget, which binds in nearly every state."""
    for mu in (MU, (1, 1)):
        against_cvxpy(1000, 10, mu, peak=(1, 1))
    channels = fading(300_000), fading(30_000)
    for duplex in ("full", "half"):
        jobs = (certified(channel, peak=(1, 1), duplex=duplex) for channel in channels)
        growth(f"`solve` with a peak, {duplex} duplex", *jobs, channels[0])


def most_memory(job):
    """In MB, while `job` runs."""
    tracemalloc.start()
    job()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most / 1e6


def phase_lock():
    """Each half-duplex question without phase lock, beside the same one with it."""
    for peak, channel in ((None, fading(100_000)), ((1, 1), fading(10_000))):
        radio = {"duplex": "half", "peak": peak}
        rates = np.multiply(0.9, co.solve(channel, MU, coherent=False, **radio).rates)
        calls = {
            "solve": partial(co.solve, mu=MU),
            "best_rates": co.best_rates,
            "fair_rates": co.fair_rates,
            "least_power": partial(co.least_power, rates=rates),
        }
        for name, call in calls.items():

            def job(coherent, call=call, channel=channel, radio=radio):
                assert call(channel, coherent=coherent, **radio).converged

            jobs = partial(job, False), partial(job, True)
            measure = f"`{name}`, no lock / lock, peak = {peak}, {channel.s10.size:,} pairs"
            report(measure, *medians(*jobs, repeats=SLOW_REPEATS), "≤ 1.3")
            report(f"{measure}, most memory", *map(most_memory, jobs), "≤ 1", "MB")


def scoring():
    """A score works out its error when that is first read."""
    channel = fading(100_000)
    powers = co.solve(fading(1000), MU).policy(channel).scaled_to(channel, (1, 1))
    half = co.solve(channel, MU, duplex="half")
    for duplex, given in (
        ("full", {"powers": powers}),
        ("half", {"powers": half.powers, "schedule": half.schedule}),
    ):
        score = partial(co.score, channel, mu=MU, **given)
        jobs = score, lambda score=score: score().error, certified(channel, duplex=duplex)
        alone, with_error, solve = medians(*jobs, repeats=21 if duplex == "full" else SLOW_REPEATS)
        report(f"`score` / its `solve`, {duplex} duplex, 300,000 pairs", alone, solve, "≤ 1.3")
        report("The same, with its `error` read", with_error, solve)


def threads(channel):
    def on(count):
        def job():
            os.environ["COOPOFDMA_THREADS"] = count
            certified(channel)()
            del os.environ["COOPOFDMA_THREADS"]

        return job

    report("One thread / two, 3 million pairs", *medians(on("1"), on("2")), "≥ 1.6")


def the_paper_s_methods():
    """The time until each method's value is within 0.1 % of the optimum, at the best step."""
    channel = fading(2000)
    goal = 0.999 * co.solve(channel).value

    def seconds(**options):
        history = co.solve(channel, **options).history
        return min(history.seconds[history.value >= goal], default=np.inf)

    step = min((0.3, 0.5, 1, 1.5, 2, 3, 5), key=lambda x: seconds(method="subgradient", step=x))
    methods = {"method": "subgradient", "step": step}, {"method": "iterative"}
    times = (median(seconds(**options) for _ in range(REPEATS)) for options in methods)
    report(f"Subgradient (step {step}) / Algorithm 1, to 0.1 %, 6,000 pairs", *times)


def compilation():
    """Each pair of runs has an empty cache of its own. Neither imports from the current folder."""
    code = "import coopofdma as co; co.solve(co.Channel.rayleigh(states=100))"

    def seconds(folder):
        start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": folder}
        subprocess.run(
            [sys.executable, "-P", "-c", code], env=environment, check=True, capture_output=True
        )
        return time.perf_counter() - start

    pairs = []
    for _ in range(SLOW_REPEATS):
        with tempfile.TemporaryDirectory() as folder:
            pairs.append((seconds(folder), seconds(folder)))
    report("A new process's first `solve`: compiling / cached", *np.median(pairs, axis=0), "≤ 6")


@cache
def large():
    return fading(1_000_000)


MEASURES = {
    "cvxpy": lambda: [against_cvxpy(1000, 500, mu) for mu in (MU, (1, 1))],
    "numpy": lambda: against_numpy(large()),
    "scaling": lambda: scaling(large()),
    "wide": wide,
    "memory": memory,
    "region": lambda: [region(fading(1000), "3,000"), region(large(), "3 million")],
    "footnote": footnote,
    "mixing": lambda: [against_cvxpy(300, 50, duplex="half"), mixing()],
    "peak": peak_power,
    "lock": phase_lock,
    "score": scoring,
    "threads": lambda: threads(large()),
    "paper": the_paper_s_methods,
    "compilation": compilation,
}


def rows_of(checkout, name):
    """The cells of one measure's rows, from a process that imports the package in `checkout`."""
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve()), "PYTHONUTF8": "1"}
    command = [sys.executable, __file__, "--rows-only", name]
    done = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8")
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2]
        print(f"{checkout} cannot run {name}: {cause}", file=sys.stderr)
    return [line[2:-2].split(" | ") for line in done.stdout.splitlines()]


def compare(other, names):
    """Run each measure on the checkout `other`, and straight afterwards on this one."""
    print(
        "| Measure | Other: medians | Ratio | This: medians | Ratio | Target |\n" + "|---" * 6 + "|"
    )
    missing = ["", "not measured", "", ""]
    for name in names:
        both = rows_of(other, name), rows_of(Path(__file__).parents[1], name)
        for theirs, ours in zip_longest(*both, fillvalue=missing):
            cells = ours[0] or theirs[0], *theirs[1:3], *ours[1:]
            print(f"| {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"by default all: {', '.join(MEASURES)}")
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT", help="measure that one too")
    parser.add_argument("--rows-only", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if unknown := set(args.names) - set(MEASURES):
        parser.error(f"no measure is called {unknown.pop()}. Choose from: {', '.join(MEASURES)}.")
    if args.beside and not (args.beside / "coopofdma" / "__init__.py").is_file():
        parser.error(f"{args.beside} holds no coopofdma/ package. Name the top of a checkout.")

    warnings.simplefilter("ignore")
    names = args.names or list(MEASURES)
    if not args.rows_only:
        print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    if args.beside:
        compare(args.beside, names)
        return
    if not args.rows_only:
        print("| Measure | Medians | Ratio | Target |\n|---|---|---|---|")
    for name in names:
        MEASURES[name]()


if __name__ == "__main__":
    main()
