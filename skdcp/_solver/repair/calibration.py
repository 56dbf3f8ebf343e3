"""Scores become probabilities that are calibrated within each block of people."""

import numpy as np
from scipy.optimize import minimize

from skdcp._base.types import FloatArray, IntArray

# Keeps the logarithm of a tree's exact 0 finite.
FLOOR = 1e-6
# Precisions of the normal priors, on inputs of unit variance: the shared coefficients are nearly
# free, and a block's own need some tens of people (intercepts) or hundreds (slopes) to move.
SHARED, INTERCEPT, SLOPE = 1.0, 4.0, 50.0
# Directions in which the inputs vary less than this are rounding, or a sum that is constant.
FLAT = 1e-6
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
    inputs = [_inputs(block) for block in scores]
    start = np.zeros((len(inputs[0]), prior.shape[1]))
    start[1 : 1 + len(prior)] = prior
    whitening = _whitening(inputs, weights)
    sizes = np.array([block.sum() for block in weights])
    # The first layer of coefficients is shared, and each block adds its own.
    precision = np.full((1 + len(inputs), whitening.shape[1], 1), SLOPE)
    precision[:, 0], precision[0] = INTERCEPT, SHARED
    # In these units every coefficient has about the same curvature, which L-BFGS needs.
    unit = (precision + np.append(sizes.sum(), sizes)[:, None, None] / (2 * start.shape[1])) ** -0.5
    shape = (*precision.shape[:2], start.shape[1])
    picks = [(target, np.arange(len(target))) for target in targets]

    def coefficients(layers: FloatArray) -> FloatArray:
        return start + whitening @ (layers[0] + layers[1:])

    def loss(flat: FloatArray) -> tuple[float, FloatArray]:
        layers = flat.reshape(shape) * unit
        value, gradient = (precision * layers**2).sum() / 2, precision * layers
        for block, matrix in enumerate(coefficients(layers)):
            residual = _softmax(matrix.T @ inputs[block])
            value -= weights[block] @ np.log(residual[picks[block]] + np.finfo(float).tiny)
            residual[picks[block]] -= 1
            residual *= weights[block]
            gradient[[0, 1 + block]] += whitening.T @ (inputs[block] @ residual.T)
        return value, (gradient * unit).ravel()

    # A gradient of 0.01 in these units is a hundredth of a standard error.
    options = {"maxiter": MAX_ITER, "gtol": 0.01, "ftol": 0.0}
    found = minimize(loss, np.zeros(np.prod(shape)), jac=True, method="L-BFGS-B", options=options)
    return coefficients(found.x.reshape(shape) * unit)


def _inputs(scores: FloatArray) -> FloatArray:
    """A constant, the logarithms, and the roots, which stay informative when scores are extreme."""
    return np.vstack([np.ones(scores.shape[1]), np.log(scores + FLOOR), np.sqrt(scores)])


def _whitening(inputs: list[FloatArray], weights: list[FloatArray]) -> FloatArray:
    """The map from the inputs to a constant and centred components of at most unit variance."""
    moments = sum((block * w) @ block.T for block, w in zip(inputs, weights, strict=True))
    moments = np.asarray(moments) / sum(w.sum() for w in weights)
    mean = moments[0, 1:]
    covariance = moments[1:, 1:] - np.outer(mean, mean)
    spread = np.sqrt(np.maximum(covariance.diagonal(), FLAT))
    variances, axes = np.linalg.eigh(covariance / np.outer(spread, spread))
    # Minor components are not blown up to full size, so the priors hold them more tightly.
    slopes = axes / np.sqrt(np.maximum(variances, 0) + 0.05) / spread[:, None]
    return np.block([[np.ones((1, 1)), -mean[None] @ slopes], [np.zeros((len(mean), 1)), slopes]])


def _softmax(logits: FloatArray) -> FloatArray:
    """Down the columns, in place."""
    logits -= logits.max(axis=0)
    np.exp(logits, out=logits)
    logits /= logits.sum(axis=0)
    return logits
