"""Relative times of P and S waves."""
