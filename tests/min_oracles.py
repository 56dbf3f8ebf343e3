"""minDCP by routes that share no code and no reformulation with the solver."""

from fractions import Fraction

import numpy as np
from scipy.optimize import minimize

from skdcp._counts.criteria import outcome_map


def rates(table):
    table = np.asarray(table, dtype=float)
    return table / table.sum(-1, keepdims=True)


def eta(baseline, rate):
    """The paper's η, on arrays."""
    with np.errstate(divide="ignore", invalid="ignore"):
        below, above = (baseline - rate) / baseline, (rate - baseline) / (1 - baseline)
    return np.where(rate < baseline, below, np.where(rate > baseline, above, 0))


def two_class_objective(true, pred, weights, tpr, fpr):
    """The paper's objective at a baseline, with each group's best rates for its margins.

    ``true`` and ``pred`` are rates of class 1, strictly between 0 and 1. A group's objective is
    piecewise linear in its own rates, so the best is at a kink or at an end of their range.
    """
    tpr, fpr = tpr[..., None], fpr[..., None]
    zero = np.zeros(np.broadcast(tpr, fpr, true).shape)
    pairs = [(t + zero, (pred - true * t) / (1 - true) + zero) for t in (tpr, 0, 1)]
    pairs += [((pred - (1 - true) * f) / true + zero, f + zero) for f in (fpr, 0, 1)]
    costs = [
        np.where(
            (np.minimum(t, f) >= 0) & (np.maximum(t, f) <= 1),
            true * eta(tpr, t) + (1 - true) * eta(fpr, f),
            np.inf,
        )
        for t, f in pairs
    ]
    return np.min(costs, axis=0) @ rates(weights)


def two_class_min_dcp(true, pred, weights):
    """Zoom in on the true positive rate, trying every false positive rate that is a kink."""

    def profile(tpr):
        tpr = tpr[:, None]
        kinks = np.hstack([(pred - true * t) / (1 - true) + 0 * tpr for t in (tpr, 0, 1)])
        fpr = np.hstack([np.clip(kinks, 0, 1), 0 * tpr, 0 * tpr + 1, tpr])
        return two_class_objective(true, pred, weights, tpr, fpr).min(1)

    grid = np.linspace(0, 1, 401)
    values = profile(grid)
    padded = np.r_[np.inf, values, np.inf]
    dips = np.flatnonzero((values <= padded[:-2]) & (values <= padded[2:]))
    best = values.min()
    for dip in dips[np.argsort(values[dips])[:5]]:
        centre, step = grid[dip], grid[1]
        for _ in range(11):
            trials = np.clip(centre + step * np.linspace(-1, 1, 21), 0, 1)
            found = profile(trials)
            centre, step, best = trials[found.argmin()], step / 10, min(best, found.min())
    return best


def min_dcp_by_slsqp(
    true, pred, weights, criterion="equalized_odds", slack=0.0, target=1.0, figures=None
):
    """The best of several local minima of the definition, with whole tables as the variables.

    Local minima abound, so after the first few starts it tries on until it comes down to
    ``target``, if it can. ``figures`` takes (points, groups, true, pred) to what must be 0.
    """
    n_groups, n = true.shape
    merging = np.eye(n)[outcome_map(criterion, range(n))]
    splits = np.cumsum([n_groups * n * n, n_groups * n])

    def inequalities_and_equalities(points):
        joint, following, matrix = np.split(points, splits, axis=1)
        joint, matrix = joint.reshape(-1, n_groups, n, n), matrix.reshape(-1, 1, n, n)
        rest = joint - following.reshape(-1, n_groups, n, 1) * matrix
        room = np.einsum("pgyj,yjc->pgyc", rest, merging)[:, :, merging.any(1)]
        off = np.stack([joint.sum(3) - true, joint.sum(2) - pred], axis=1)
        totals = [matrix.sum(3) - 1, joint.sum((2, 3)) - 1]
        totals += [figures(joint)] if figures else []
        if slack:
            return [room, slack - off, slack + off], totals
        return [room], [*totals, off[..., 1:]]

    def constraint(side, kind):
        def at(points):
            parts = inequalities_and_equalities(points)[side]
            return np.hstack([part.reshape(len(points), -1) for part in parts])

        def jacobian(x):  # Central differences are exact for quadratics.
            return (at(x + np.eye(len(x))) - at(x - np.eye(len(x)))).T / 2

        return {"type": kind, "fun": lambda x: at(x[None])[0], "jac": jacobian}

    constraints = constraint(0, "ineq"), constraint(1, "eq")
    cost = np.r_[np.zeros(splits[0]), -np.repeat(rates(weights), n), np.zeros(n * n)]
    rng, best = np.random.default_rng(0), 1.0
    for n_tried in range(200):
        if n_tried >= 4 and best <= target + 1e-9:
            break
        start = [true[:, :, None] * pred[:, None], true / 2, rng.dirichlet([0.2] * n, n)]
        found = minimize(
            lambda x: 1 + cost @ x,
            np.concatenate(start, axis=None),
            jac=lambda x: cost,
            bounds=[(0, 1)] * len(cost),
            constraints=constraints,
            method="SLSQP",
            options={"ftol": 1e-12, "maxiter": 60},
        )
        room, off = (each["fun"](found.x) for each in constraints)
        if max(-room.min(), np.abs(off).max()) < 1e-10:
            best = min(best, found.fun)
    return best


def exact_objective(result):
    """DCP's objective for a result's witness at its baseline, in rational arithmetic."""
    total = departing = Fraction(0)
    for table in result.witness.array:
        for cells, outcomes, baseline in zip(table, result.outcomes, result.baseline, strict=True):
            merged = [sum(map(Fraction, cells[outcomes == c])) for c in range(len(baseline))]
            rate = [Fraction(value) / sum(map(Fraction, baseline)) for value in baseline]
            total += sum(merged)
            departing += sum(merged) - min(m / r for m, r in zip(merged, rate, strict=True) if r)
    return float(departing / total)


def random_rates(seed, n_groups, n_classes, zeros=False):
    """True and predicted rates with nothing in common, and group weights."""
    rng = np.random.default_rng(seed)
    tables = rng.dirichlet([1.5] * n_classes, (2, n_groups))
    if zeros:
        tables *= (rng.random(tables.shape) > 0.4) | (tables == tables.max(2, keepdims=True))
    return *rates(tables), rng.uniform(0.2, 1, n_groups)


def fair_rates(seed, n_groups, n_classes):
    """Rates that one common confusion matrix, with some zeros, turns into each other."""
    true, _, weights = random_rates(seed, n_groups, n_classes)
    matrix = random_rates(seed + 1, n_classes, n_classes, zeros=seed % 2)[0]
    return true, true @ matrix, weights


def check_witness(result, true, pred, slack=0.0):
    """The witness has these rates, give or take ``slack``, and proves the upper bound."""
    for axis, given in ((2, true), (1, pred)):
        found = rates(result.witness.array.sum(axis))
        np.testing.assert_allclose(found, given, rtol=0, atol=slack + 1e-13)
    assert abs(exact_objective(result) - result.upper_bound) < 1e-13
    assert 0 <= result.lower_bound <= result.upper_bound


def performance_of(cells, kind):
    """The keywords for what ``cells[group, true, pred]`` would publish. ``kind`` may join two."""
    sizes, correct = cells.sum((1, 2)), np.trace(cells, axis1=1, axis2=2)
    with np.errstate(invalid="ignore"):
        figures = {
            "accuracy": {"accuracy": correct.sum() / sizes.sum()},
            "accuracies": {"accuracy": correct / sizes},
            "confusion": {"confusion": cells.sum(0)},
        }
    return {name: value for part in kind.split("+") for name, value in figures[part].items()}


def check_performance(result, accuracy=None, confusion=None, performance_rounding=0.0):
    """The witness has these figures, give or take their rounding, and proves the upper bound."""
    cells, slack = result.witness.array, performance_rounding / 2
    if accuracy is not None:
        found = performance_of(cells, "accuracies" if np.ndim(accuracy) else "accuracy")
        assert not (np.abs(found["accuracy"] - accuracy) > slack + 2e-9).any()
    if confusion is not None:
        # Some total must put every cell within its rounding.
        pooled = cells.sum(0) / cells.sum()
        least = (confusion - slack) / (pooled + 2e-9)
        assert (least.max() * (pooled - 2e-9) <= confusion + slack).all()
    assert abs(exact_objective(result) - result.upper_bound) < 1e-13
    assert 0 <= result.frequencies_lower_bound <= result.lower_bound <= result.upper_bound
