"""The inversion engine. It knows no seismology.

A method supplies a forward model and a prior: as `LeastSquares(function, prior)`, or as a subclass of
`Problem` if blocks of its data have unknowns of their own. A small problem goes straight to `dense_fit`,
and a very large one to `krylov_fit`.
"""

from jtomo.solve._annealing import anneal
from jtomo.solve._dense import Fit, dense_fit
from jtomo.solve._gauss_newton import Solution, gauss_newton
from jtomo.solve._krylov import KrylovFit, krylov_fit
from jtomo.solve._posterior import Posterior, posterior
from jtomo.solve._prior import Prior
from jtomo.solve._sampling import Samples, sample
from jtomo.solve.blocks import Curvature, LeastSquares, Parameters, Problem, curvature

__all__ = [
    "Curvature",
    "Fit",
    "KrylovFit",
    "LeastSquares",
    "Parameters",
    "Posterior",
    "Prior",
    "Problem",
    "Samples",
    "Solution",
    "anneal",
    "curvature",
    "dense_fit",
    "gauss_newton",
    "krylov_fit",
    "posterior",
    "sample",
]
