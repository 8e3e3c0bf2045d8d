"""The inversion engine. It knows no seismology.

A method supplies a forward model and a prior: as `LeastSquares(function, prior)`, or as a subclass of
`Problem` if blocks of its data have unknowns of their own.
"""

from jtomo.solve._annealing import anneal
from jtomo.solve._gauss_newton import Solution, gauss_newton
from jtomo.solve._normal import Curvature, curvature
from jtomo.solve._posterior import Posterior, posterior
from jtomo.solve._prior import Prior
from jtomo.solve._problem import LeastSquares, Parameters, Problem

__all__ = [
    "Curvature",
    "LeastSquares",
    "Parameters",
    "Posterior",
    "Prior",
    "Problem",
    "Solution",
    "anneal",
    "curvature",
    "gauss_newton",
    "posterior",
]
