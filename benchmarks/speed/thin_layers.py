"""The other candidate for dispersion: linear finite elements, and an eigenproblem in the squared wavenumber."""

import numpy as np


def thin_layer_velocity(column: np.ndarray, period: float, elements: int) -> float:
    """The fundamental Rayleigh wave of solid layers, on a rigid floor two wavelengths down."""
    wavelength, omega = period * column[2, :-1].mean(), 2 * np.pi / period
    bottoms = np.cumsum(column[0, :-1])
    nodes = np.union1d(np.linspace(0, 2 * wavelength, 2 * elements + 1), bottoms[bottoms < 2 * wavelength])
    size, (_, vp, vs, density) = np.diff(nodes), column[:, np.searchsorted(bottoms, (nodes[1:] + nodes[:-1]) / 2)]
    shear, stiff = density * vs**2, density * vp**2

    def assemble(weights: np.ndarray, element: np.ndarray) -> np.ndarray:
        matrix, first = np.zeros((len(nodes),) * 2), np.arange(len(size))
        for (row, col), value in np.ndenumerate(element):
            matrix[first + row, first + col] += weights * value
        return matrix[:-1, :-1]

    mass, spring, mixed = np.array([[2, 1], [1, 2]]) / 6, np.array([[1, -1], [-1, 1]]), np.array([[-1, 1], [-1, 1]]) / 2
    coupling = assemble(stiff - 2 * shear, mixed) - assemble(shear, mixed.T)
    inertia, zero = omega**2 * assemble(density * size, mass), np.zeros_like(coupling)
    left = np.block([[assemble(stiff * size, mass), zero], [coupling.T, assemble(shear * size, mass)]])
    right = np.block(
        [[assemble(shear / size, spring) - inertia, coupling], [zero, assemble(stiff / size, spring) - inertia]]
    )
    squares = np.linalg.eigvals(-np.linalg.solve(left, right))
    return omega / np.sqrt(squares[squares.imag == 0].real.max())
