"""Seeded random problems from the range that `solve` promises to handle, and what must hold."""

import numpy as np

import coopofdma as co


def hard_problem(seed, faint=False):
    """The channel and the other arguments of `solve` for one seed.

    The mean SNR is from -40 to 60 dB or, if `faint`, from -200 to -40 dB.
    """
    rng = np.random.default_rng(seed)
    subchannels = int(
        rng.choice([1, 2, 3, 8, 64, 512, 4096], p=[0.3, 0.2, 0.2, 0.15, 0.1, 0.03, 0.02])
    )
    states = int(10 ** rng.uniform(0, np.log10(max(20_000 / subchannels, 2)) * rng.random()))
    shape = (4, states, subchannels)

    snr_db = rng.choice([-40, 60, rng.uniform(-40, 60)], p=[0.1, 0.1, 0.8])
    if faint:
        snr_db = -40 - 1.6 * (60 - snr_db)
    apart_db = rng.choice([0, 40, -40, rng.uniform(-40, 40)])
    partner_db = rng.choice([0, 1]) * rng.uniform(-20, 30, 2)
    mean_db = snr_db + np.array([0, apart_db, partner_db[0], apart_db + partner_db[1]])
    gains = rng.exponential(size=shape) if rng.random() < 0.8 else np.ones(shape)
    if rng.random() < 0.3:  # unlike subchannels
        gains = gains * 10 ** rng.uniform(-1, 1, (4, 1, subchannels))
    if rng.random() < 0.25:  # few distinct values, so exact ties
        gains = np.round(gains * 2) / 2
    gains = gains * 10 ** (mean_db[:, None, None] / 10)
    if rng.random() < 0.1:  # alike users
        gains[1], gains[3] = gains[0], gains[2]
    if rng.random() < 0.1:  # on the edge of S4
        gains[2:] = gains[:2]
    if rng.random() < 0.2:  # links that are dead now and then
        gains = gains * (rng.random(shape) > rng.uniform(0, 0.6))
    if rng.random() < 0.1:  # no overhearing
        gains[2:] = 0
    if rng.random() < 0.1:  # a link that is always dead
        gains[rng.integers(4)] = 0

    probability = None
    if rng.random() < 0.4:
        weights = rng.exponential(size=states) ** rng.choice([1, 6]) * (rng.random(states) > 0.2)
        weights[rng.integers(states)] += 0.1
        probability = weights / weights.sum()

    power = subchannels * (np.ones(2) if rng.random() < 0.6 else 10 ** rng.uniform(-1, 1, 2))
    if rng.random() < 0.06:
        power[rng.integers(2)] = 0
    ratios = [1, 0, rng.random(), 10 ** rng.uniform(-6, 0), 1 - 10 ** rng.uniform(-12, -1)]
    ratio = rng.choice(ratios, p=[0.3, 0.1, 0.4, 0.1, 0.1])
    unit = rng.choice([1, 1e12, 1e-12])
    arguments = {
        "mu": tuple(rng.permutation([1, ratio]).tolist()),
        "power": tuple((power / unit).tolist()),
        "scheme": str(rng.choice(["inter", "intra"])),
    }
    gains = gains * unit
    if rng.random() < 0.5:  # some partners that were level lead by the last digit
        level = (gains[2:] == gains[:2]) & (gains[2:] > 0) & (rng.random(gains[2:].shape) < 0.5)
        np.nextafter(gains[2:], np.inf, out=gains[2:], where=level)
    return co.Channel(*gains, probability=probability), arguments


def hard_question(seed, call, faint=False, limited=False, **options):
    """The channel of `hard_problem`, and arguments for a `call` that mixing answers.

    If `limited`, they hold a `peak`, which may be zero, below the budget, far above it or infinite.
    A promise can be kept even without cooperation. Some lie on the very edge of that region.
    `options` are `coherent` and `total`, and join the arguments.
    """
    channel, given = hard_problem(seed, faint)
    rng, arguments = np.random.default_rng([seed, 1]), {"power": given["power"]}
    if limited:
        ratios = [1, 0, np.inf, rng.random(), 1 + rng.random(), 10 ** rng.uniform(-3, 3)]
        chances = [0.35, 0.03, 0.12, 0.1, 0.25, 0.15]
        ratio = rng.choice(ratios, rng.choice([1, 2]), p=chances)
        arguments["peak"] = ratio * np.where(given["power"], given["power"], max(given["power"]))
    if call == "solve":
        duplex = str(rng.choice(["full", "half"])) if limited or options else "half"
        return channel, arguments | options | {"mu": given["mu"], "duplex": duplex}
    rates = np.array(co.solve(channel.without_cooperation(), given["mu"], **arguments).rates)
    arguments |= options | {"duplex": str(rng.choice(["full", "half"]))}
    if call == "fair_rates":
        return channel, arguments
    if call == "least_power":
        most = 1 if limited or options.get("total") else 2
        if options.get("total") and rng.random() < 0.2:  # far less than the budgets could carry
            rates *= 10 ** rng.uniform(-6, -1)
        return channel, arguments | {"rates": rates * rng.choice([1, most * rng.random()], 2)}
    along = [(1, 1), (1, 0), (0, 1), 10 ** rng.uniform(-3, 3, 2)][rng.integers(4)]
    at_least = rates * rng.choice([0, 1, rng.random()], 2)
    return channel, arguments | {"at_least": at_least, "along": along}


def faults(channel, solution, gap=1e-7, asked=None):
    """What is wrong with `solution`, as a list of words.

    `asked` holds the arguments of the call. Only `solve` must give a corner of the pentagon.
    """
    powers = np.array(list(vars(solution.powers).values()))
    if not (np.isfinite(powers).all() and powers.min() >= 0):
        return ["bad powers"]
    holds, asked = {}, asked or {}
    if schedule := solution.schedule:
        time = np.bincount(schedule.state, schedule.share)
        holds["bad shares"] = schedule.share.min() > 0 and np.allclose(time, 1, rtol=0, atol=1e-14)
        holds["a listener sends"] = not (
            powers[:3, schedule.listener == 1].any() or powers[3:, schedule.listener == 2].any()
        )
        channel = schedule.apply(channel)
    bounds = co.rate_bounds(channel, solution.powers, solution.scheme)
    rates, rounding = np.array(solution.rates), 1e-12 * max(solution.rates)
    promise = asked.get("at_least", asked.get("rates", 0))
    if solution.method != "mixing" or "mu" in asked or not asked:
        supported = np.allclose(bounds.corner(solution.mu), rates, rtol=0, atol=rounding)
    else:
        limits = np.array([bounds.r1, bounds.r2, bounds.total])
        supported = np.all([*rates, rates.sum()] <= limits + rounding)
        holds["broken promise"] = np.all(rates >= np.multiply(promise, 1 - 1e-7))
    if not asked.get("coherent", True):
        holds["in unison"] = not np.minimum(solution.powers.pu1, solution.powers.pu2).any()
    if asked.get("total"):
        holds["over a given budget"] = np.all(np.less_equal(solution.power, asked["power"]))
    sent = powers.reshape(2, 3, *channel.shape).sum(axis=(1, 3))
    holds |= {
        "over the peak": np.all(sent.max(axis=1) <= asked.get("peak", np.inf)),
        "over budget": np.all(np.less_equal(solution.powers.spent(channel), solution.power)),
        "negative rate": min(solution.rates) >= 0,
        "unsupported rates": supported,
        "bound below value": solution.value <= solution.upper_bound,
        "open gap": solution.gap <= gap and (solution.converged or solution.method != "mixing"),
    }
    return [fault for fault, absent in holds.items() if not absent]
