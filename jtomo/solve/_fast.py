"""Two operations that XLA's CPU back end does much faster when they are written this way."""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float


def gram(rows: Float[Array, "row column"]) -> Float[Array, "column column"]:
    """rows' @ rows, with the summed axis last in memory, and one of the mirrored quarters left out."""
    left, right = jax.lax.optimization_barrier([part.T for part in jnp.array_split(rows, 2, axis=1)])
    mirrored = left @ right.T
    return jnp.block([[left @ left.T, mirrored], [mirrored.T, right @ right.T]])


def cos_sin(angle: Float[Array, "*shape"]) -> tuple[Float[Array, "*shape"], Float[Array, "*shape"]]:
    """Cosine and sine to the rounding error of `angle`, from Taylor series of the half angle.

    Polynomials compile to vector instructions, where XLA calls the C library for one element at a time.
    """
    half = (angle - 2 * jnp.pi * jnp.round(angle * (0.5 / jnp.pi))) / 2
    terms = range(10 if angle.dtype == jnp.float64 else 6, -1, -1)
    square, cosine, sine = half * half, jnp.zeros_like(half), jnp.zeros_like(half)
    for n in terms:
        cosine = cosine * square + (-1) ** n / math.factorial(2 * n)
        sine = sine * square + (-1) ** n / math.factorial(2 * n + 1)
    sine = sine * half
    return (cosine - sine) * (cosine + sine), 2 * sine * cosine
