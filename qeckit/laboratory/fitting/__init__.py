"""Learning the probabilities of a model's errors from detection events.

An error of probability p has the *rate* −ln(1 − 2p) / 2. The *attenuation* of a set of detectors is
the same function of the probability that an odd number of them fire. It is the sum of the rates of
the errors that flip an odd number of them. By inclusion and exclusion, the attenuations of a set's
subsets give the total rate of the errors that flip all of it, which is its *joint rate*. For a pair
that is the formula of Spitz et al. (arXiv:1712.02360), and larger sets measure hyperedges.

`subsets.py` chooses the sets, and `moments.py` counts their parities. `factors.py` writes each rate
as its starting value times factors that errors share, with the help of `places.py`, and
`regression.py` fits those to the joint rates. `anomalies.py` finds what the model cannot explain.

Start at `fit_recording` in `noise_fit.py`.
"""
