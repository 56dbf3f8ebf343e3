"""Scores become probabilities that are calibrated within each block of people."""

import numpy as np
from scipy.optimize import minimize

from skdcp._base.types import FloatArray, IntArray

# Keeps the logarithm of a tree's exact 0 finite.
FLOOR = 1e-6
# Precisions of the normal priors, on inputs of unit variance. The shared coefficients are nearly
# free. A block's own need hundreds of people (intercepts) or thousands (slopes) to move...
SHARED, INTERCEPT, SLOPE = 1.0, 30.0, 500.0
# ...unless scores mean different things in different blocks. Then the priors are loosened by
# these factors, while each degree of freedom gains this much likelihood (Akaike asks for 1).
LOOSENINGS, PER_FREEDOM = (10, 100), 1.5
# An input with less variance than this is constant.
FLAT = 1e-6
# Added to each component's variance, so that the priors hold the minor ones more tightly.
RIDGE = 0.05
MAX_ITER = 60


def calibrate(scores: FloatArray, coefficients: FloatArray) -> FloatArray:
    """Probabilities: (scores, rows), (inputs, targets) -> (targets, rows)."""
    return _softmax(coefficients.T @ _inputs(scores))


def fit_calibration(
    scores: list[FloatArray], targets: list[IntArray], weights: list[FloatArray], prior: FloatArray
) -> FloatArray:
    """A penalised multinomial regression for each block: (blocks, inputs, targets).

    The lists hold one entry for each block. The weights count people. Without evidence, the
    logits are ``prior.T @ log(scores)``, for a ``prior`` of shape (scores, targets).
    """
    regression = _Regression(scores, targets, weights, prior)
    layers, criterion = regression.fit(1, None)
    for loosening in LOOSENINGS if len(scores) > 1 else ():
        looser, its_criterion = regression.fit(loosening, layers)
        if its_criterion >= criterion:
            break
        layers, criterion = looser, its_criterion
    return regression.coefficients(layers)


class _Regression:
    """Its first layer of coefficients is shared, and each block adds a layer of its own."""

    def __init__(
        self,
        scores: list[FloatArray],
        targets: list[IntArray],
        weights: list[FloatArray],
        prior: FloatArray,
    ) -> None:
        self.inputs, self.weights = [_inputs(block) for block in scores], weights
        self.picks = [t * len(t) + np.arange(len(t)) for t in targets]
        self.start = np.zeros((len(self.inputs[0]), prior.shape[1]))
        self.start[1 : 1 + len(prior)] = prior
        self.whitening, variances = _whitening(self.inputs, weights)
        sizes = np.array([block.sum() for block in weights])
        shares = np.bincount(np.concatenate(targets), np.concatenate(weights), prior.shape[1])
        shares = shares / sizes.sum()
        # Roughly the likelihood's curvature in each coefficient: (layers, inputs, targets).
        self.curvature = np.einsum(
            "l,i,t->lit", np.append(sizes.sum(), sizes), variances, shares * (1 - shares)
        )

    def coefficients(self, layers: FloatArray) -> FloatArray:
        return self.start + self.whitening @ (layers[0] + layers[1:])

    def fit(self, loosening: float, layers: FloatArray | None) -> tuple[FloatArray, float]:
        """The most probable layers, from a start, and their information criterion."""
        precision = np.full(self.curvature.shape, SLOPE / loosening)
        precision[:, 0], precision[0] = INTERCEPT / loosening, SHARED
        # L-BFGS needs about equal curvatures. In these units 1 is about a standard error.
        unit = (precision + self.curvature) ** -0.5

        def loss(flat: FloatArray) -> tuple[float, FloatArray]:
            trial = flat.reshape(unit.shape) * unit
            value, gradient = self._misfit(trial)
            value += (precision * trial**2).sum() / 2
            return value, ((gradient + precision * trial) * unit).ravel()

        start = np.zeros(unit.size) if layers is None else (layers / unit).ravel()
        options = {"maxiter": MAX_ITER, "gtol": 0.1, "ftol": 0.0}
        found = minimize(loss, start, jac=True, method="L-BFGS-B", options=options)
        layers = found.x.reshape(unit.shape) * unit
        # One block and one target add nothing, since the shared layer and the softmax absorb them.
        freedom = (self.curvature * unit**2)[1:].sum() * np.prod(
            1 - 1 / np.array([len(unit) - 1, unit.shape[2]])
        )
        return layers, found.fun - (precision * layers**2).sum() / 2 + PER_FREEDOM * freedom

    def _misfit(self, layers: FloatArray) -> tuple[float, FloatArray]:
        """The negated log likelihood and its gradient."""
        value, gradient = 0.0, np.zeros_like(layers)
        for block, matrix in enumerate(self.coefficients(layers)):
            inputs, picks, weights = self.inputs[block], self.picks[block], self.weights[block]
            residual = _softmax(matrix.T @ inputs)
            right = residual.take(picks)
            value -= float(weights @ np.log(right + np.finfo(float).tiny))
            residual.put(picks, right - 1)
            residual *= weights
            gradient[1 + block] = self.whitening.T @ (inputs @ residual.T)
        gradient[0] = gradient[1:].sum(axis=0)
        return value, gradient


def _inputs(scores: FloatArray) -> FloatArray:
    """A constant, the logarithms, and the roots, which stay informative when scores are extreme."""
    return np.vstack([np.ones(scores.shape[1]), np.log(scores + FLOOR), np.sqrt(scores)])


def _whitening(
    inputs: list[FloatArray], weights: list[FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """The map from the inputs to a constant and centred components, and their mean squares."""
    moments = sum((block * w) @ block.T for block, w in zip(inputs, weights, strict=True))
    moments = np.asarray(moments) / sum(w.sum() for w in weights)
    mean = moments[0, 1:]
    covariance = moments[1:, 1:] - np.outer(mean, mean)
    spread = np.sqrt(np.maximum(covariance.diagonal(), FLAT))
    variances, axes = np.linalg.eigh(covariance / np.outer(spread, spread))
    variances = np.maximum(variances, 0)
    slopes = axes / np.sqrt(variances + RIDGE) / spread[:, None]
    whitening = np.eye(len(moments))
    whitening[0, 1:], whitening[1:, 1:] = -mean @ slopes, slopes
    return whitening, np.append(1, variances / (variances + RIDGE))


def _softmax(logits: FloatArray) -> FloatArray:
    """Down the columns, in place."""
    logits -= logits.max(axis=0)
    np.exp(logits, out=logits)
    logits /= logits.sum(axis=0)
    return logits
