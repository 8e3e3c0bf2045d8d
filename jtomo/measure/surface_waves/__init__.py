"""Amplitudes and phases of Rayleigh waves."""
