"""Scalar waves in a two-dimensional map of phase velocity, with scattering of every order."""

from jtomo.wavefield._helmholtz import Wavefield, simulate

__all__ = ["Wavefield", "simulate"]
