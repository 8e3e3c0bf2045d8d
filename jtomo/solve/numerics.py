"""Full-precision products on every device, and two operations that a CPU does much faster when written this way."""

import functools
import math
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

P = ParamSpec("P")
T = TypeVar("T")


def full_precision(function: Callable[P, T]) -> Callable[P, T]:
    """Keep a function's float32 products in float32: GPUs default to TF32 and TPUs to bfloat16."""

    @functools.wraps(function)
    def precise(*args: P.args, **kwargs: P.kwargs) -> T:
        with jax.default_matmul_precision("highest"):
            return function(*args, **kwargs)

    return precise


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
