"""The factors that best explain the measured joint rates, shrunk towards 1.

The logarithms of a level's factors have a normal prior. Gauss-Newton steps find their most likely
values, with each joint rate weighted by the variance that the fitted model gives it. Each level's
prior variance comes from the data. Fits to two halves of the shots have independent noise, so their
product measures only what is real, and it is matched to what a draw from the prior would give.
"""

from __future__ import annotations

import itertools

import numpy as np

from qeckit.algebra.sparse import starts_of
from qeckit.laboratory.fitting.factors import Factors
from qeckit.laboratory.fitting.subsets import Subsets
from qeckit.support.compilation import Array
from qeckit.support.progress import Progress

# Standard deviations of a logarithm: of the factor that all errors share, and of any other.
_OVERALL_SPREAD = 2.0
_FIRST_SPREAD, _LEAST_SPREAD, _MOST_SPREAD = 0.3, 0.01, 1.5
_MOST_VARIANCE_CHANGE, _NOISE_DRAWS = 8.0, 4
# A level may spread by this much for each standard error by which the halves agree.
_SPREAD_PER_DEVIATION = 0.1
_OVERALL_STEPS, _MOST_STEPS = 6, 6
_FIRST_PRIOR_STEPS, _LATER_PRIOR_STEPS = 4, 2
_LONGEST_STEP, _SHORTEST_STEP = 1.0, 0.01
_PROBES, _MOST_ITERATIONS, _TOLERANCE = 12, 60, 1e-3
# A mean of (−1)^parity below this is random, and says nothing.
_LEAST_MEAN = 1e-3


class _Linearised:
    """The model near some logarithms. J takes their changes to joint rates, in standard errors."""

    def __init__(self, regression: _Regression, logarithms: Array) -> None:
        factors, self._subsets = regression.factors, regression.subsets
        self._shared, self._own = regression.shared, regression.own
        self._split = self._shared.shape[1]
        groups = np.exp(self._shared @ logarithms[: self._split])
        own = np.exp(self._own @ logarithms[self._split :])
        self._parts = factors.rates.multiply(own[:, np.newaxis]).multiply(groups).tocsr()
        self.rates = np.asarray(self._parts.sum(axis=1)).ravel()
        joint = self._subsets.containing @ self.rates
        self._means = np.exp(-2 * self._subsets.attenuations(joint)).clip(_LEAST_MEAN)
        variances = np.maximum(self._subsets.variances(self._means), joint + 1e-300)
        self._scales = np.sqrt(regression.shots / variances)[:, np.newaxis]
        self._scales[(self._means <= _LEAST_MEAN) | (joint == 0)] = 0

    def residuals(self, means: Array) -> Array:
        """A column for each row of measured means. It is linear in them, and so has no bias."""
        columns = [self._subsets.joint_rates((1 - row / self._means) / 2) for row in means]
        return np.asarray(self._scales * np.transpose(columns))

    def rate_changes(self, changes: Array) -> Array:
        """What each column of changes to the logarithms does to the errors' rates."""
        shared = self._parts @ (self._shared @ changes[: self._split])
        return np.asarray(shared + self.rates[:, np.newaxis] * (self._own @ changes[self._split :]))

    def times(self, changes: Array) -> Array:
        """J times each column."""
        return np.asarray(self._scales * (self._subsets.containing @ self.rate_changes(changes)))

    def transposed_times(self, residuals: Array) -> Array:
        """The transpose of J times each column."""
        scores = self._subsets.containing.T @ (self._scales * residuals)
        shared = self._shared.T @ (self._parts.T @ scores)
        return np.vstack([shared, self._own.T @ (self.rates[:, np.newaxis] * scores)])

    def information(self, rng: np.random.Generator) -> Array:
        """An estimate of the diagonal of JᵀJ."""
        probes = self.transposed_times(rng.standard_normal((len(self._scales), _PROBES)))
        return np.asarray(np.square(probes).mean(axis=1))

    def solve(self, targets: Array, variances: Array, rng: np.random.Generator) -> Array:
        """(JᵀJ + 1 / variances)⁻¹ times each column, by conjugate gradients on all at once."""
        precisions = 1 / variances[:, np.newaxis]
        diagonal = self.information(rng)[:, np.newaxis] + precisions
        solution, rest = np.zeros_like(targets), targets.copy()
        direction = rest / diagonal
        first = size = (rest * direction).sum(axis=0) + 1e-300
        for _ in range(_MOST_ITERATIONS):
            image = self.transposed_times(self.times(direction)) + precisions * direction
            length = size / ((direction * image).sum(axis=0) + 1e-300)
            solution += length * direction
            rest -= length * image
            size, earlier = (rest**2 / diagonal).sum(axis=0) + 1e-300, size
            if (size <= _TOLERANCE**2 * first).all():
                break
            direction = rest / diagonal + size / earlier * direction
        return solution


class _Regression:
    def __init__(self, subsets: Subsets, factors: Factors, means: Array, shots: int) -> None:
        import scipy.sparse

        self.subsets, self.factors, self.means = subsets, factors, means
        self.shots = float(shots)
        self.shared = scipy.sparse.hstack(factors.levels).tocsr()
        self.own = scipy.sparse.identity(factors.own.max() + 1, format="csr")[factors.own]
        self._sizes = [level.shape[1] for level in (*factors.levels, self.own)]
        self._variances = np.square([_OVERALL_SPREAD] + [_FIRST_SPREAD] * len(factors.levels))
        self.logarithms, self._rng = np.zeros(sum(self._sizes)), np.random.default_rng(0)

    def overall_step(self) -> None:
        model, overall = _Linearised(self, self.logarithms), np.zeros((len(self.logarithms), 1))
        overall[0] = 1
        slope, precision = model.times(overall)[:, 0], 1 / self._variances[0]
        score = slope @ model.residuals(self.means[:1])[:, 0] - precision * self.logarithms[0]
        change = score / (slope @ slope + precision)
        self.logarithms[0] += np.clip(change, -_LONGEST_STEP, _LONGEST_STEP)

    def allow_for_correlations(self) -> None:
        """One error counts in several joint rates, so the shots say less than the weights claim."""
        model, own = _Linearised(self, self.logarithms), self.shared.shape[1]
        first, second = model.transposed_times(model.residuals(self.means[1:]))[own:].T
        claimed = model.information(self._rng)[own:].sum() + 1e-300
        self.shots /= max(1.0, np.square((first - second) / 2).sum() / claimed)

    def _changes(self, model: _Linearised, means: Array) -> Array:
        """For each row of means, a column that leads to the solution of the linearised model."""
        variances = self._variances.repeat(self._sizes)
        scores = model.transposed_times(model.residuals(means))
        targets = scores - (self.logarithms / variances)[:, np.newaxis]
        return model.solve(targets, variances, self._rng)

    def step(self) -> float:
        """Returns the share of the total rate that moves."""
        model = _Linearised(self, self.logarithms)
        changes = self._changes(model, self.means[:1])
        # Joint rates are linear in a factor, so a full step up in its logarithm would overshoot.
        rises, falls = changes[:, 0].clip(0), changes[:, 0].clip(-_LONGEST_STEP, 0)
        self.logarithms += np.minimum(np.log1p(rises), _LONGEST_STEP) + falls
        return float(np.abs(model.rate_changes(changes)).sum() / model.rates.sum())

    def learn_priors(self, may_rise: bool) -> None:
        """The product of the halves is lowered by its standard error, so chance frees no level."""
        model, starts = _Linearised(self, self.logarithms), starts_of(self._sizes)[:-1]
        most = _MOST_SPREAD**2 if may_rise else self._variances[1:].copy()
        for _ in range(_FIRST_PRIOR_STEPS if may_rise else _LATER_PRIOR_STEPS):
            first, second = self.logarithms + self._changes(model, self.means[1:]).T
            signal, *noises = self._fits_to_draws(model).T
            pairs = itertools.combinations(noises, 2)
            by_chance = [np.add.reduceat(one * other, starts) for one, other in pairs]
            error = np.sqrt(np.square(by_chance).mean(axis=0))
            product = np.add.reduceat(first * second, starts)
            ratios = (product - error) / (np.add.reduceat(signal**2, starts) + 1e-300)
            ratios = ratios.clip(1 / _MOST_VARIANCE_CHANGE, _MOST_VARIANCE_CHANGE)
            supported = np.square(_SPREAD_PER_DEVIATION * product / (error + 1e-300))
            learnt = np.minimum(self._variances * ratios, supported)
            self._variances[1:] = learnt[1:].clip(_LEAST_SPREAD**2, most)

    def _fits_to_draws(self, model: _Linearised) -> Array:
        """What a fit finds of a truth drawn from the prior, and then of half the shots' noise."""
        variances = self._variances.repeat(self._sizes)
        draw = np.sqrt(variances) * self._rng.choice([-1, 1], len(variances))
        draw[0] = 0
        signal = model.times(draw[:, np.newaxis])
        noises = np.sqrt(2) * self._rng.standard_normal((len(signal), _NOISE_DRAWS))
        return model.solve(
            model.transposed_times(np.hstack([signal, noises])), variances, self._rng
        )


def fitted_rates(subsets: Subsets, factors: Factors, means: Array, shots: int) -> Array:
    """The rate of each error. `means` are those of `Moments`.

    Near a fit to all the shots, the halves share its noise. So priors only narrow there.
    """
    regression = _Regression(subsets, factors, means, shots)
    with Progress("Fitting") as progress:
        for _ in range(_OVERALL_STEPS):
            regression.overall_step()
        regression.allow_for_correlations()
        for turn in range(2):
            regression.learn_priors(may_rise=turn == 0)
            for step in range(_MOST_STEPS):
                progress.update(fraction=(turn + (step + 1) / _MOST_STEPS) / 2)
                if regression.step() < _SHORTEST_STEP:
                    break
    return _Linearised(regression, regression.logarithms).rates
