"""A body-wave inversion as the paper does it: sparse matrices, and SciPy's LSQR. The objective is jtomo's."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr


def _laplacian(axes):
    total = 0
    for place, axis in enumerate(axes):
        if len(axis) > 1:
            steps = sparse.csr_array(np.diff(np.eye(len(axis)), axis=0) / (axis[1] - axis[0]))
            before, after = (
                sparse.eye_array(int(np.prod([len(own) for own in part]))) for part in (axes[:place], axes[place + 1 :])
            )
            total = total + sparse.kron(sparse.kron(before, steps.T @ steps), after)
    return total


def _members(group, values):
    return sparse.csr_array((values, (np.arange(len(group)), group)))


def solve(setup, case, tolerance=1e-8):
    """The slowness, the objective, and the strength of the first domain if there are any. Flanks must be held."""
    grid, rays, problem, domains = setup.grid, setup.rays, setup.problem, case.domains
    size, mixing = int(np.prod(grid.shape)), np.asarray(problem.mixing)
    node = rays.node + size // grid.shape[0] * np.arange(grid.shape[0])[:, None, None]
    ray, length = np.broadcast_to(np.arange(node.shape[-1]), node.shape), rays.weight * rays.time[:, None]
    scale, whiten = np.repeat(case.profile, size // grid.shape[0]) * case.damping, []
    squares = sum(np.meshgrid(*map(np.asarray, problem.curvatures), indexing="ij", sparse=True))
    for own in np.asarray(problem.stretch) * case.smoothing_length:
        rms = np.sqrt(np.mean((1 + own**2 * squares) ** -2.0))
        whiten.append(rms * (sparse.eye_array(size) + own**2 * _laplacian([grid.depth, grid.y, grid.x])))
    terms = [
        _members(setup.station, setup.scale * case.station_damping),
        _members(setup.event, np.asarray(problem.by_distance)),
    ]
    means = _members(setup.group, np.ones(len(setup.group)))
    damped = [
        *whiten,
        *(sparse.eye_array(own.shape[1]) for own in terms),
        sparse.eye_array(1),
        sparse.csr_array((0, means.shape[1])),
    ]
    prior, last = sparse.block_diag(damped, "csr"), -means.shape[1] - 1
    model, objective, strength = np.zeros(prior.shape[1]), np.inf, None
    if domains is not None:
        share = (domains.share.reshape(size, -1)[node] * rays.weight[..., None]).sum(axis=1)
        azimuth, dip = np.radians([domains.azimuth, domains.dip])
        axis = np.array([np.cos(azimuth) * np.cos(dip), np.sin(azimuth) * np.cos(dip), np.sin(dip)])
        pattern = (np.einsum("lir,id->lrd", rays.direction, axis) ** 2 - 0.5) / np.where(rays.is_s, 150, 100)[:, None]
    step = model
    for _ in range(200):
        slowness = mixing @ model[: size * len(whiten)].reshape(-1, size) * scale
        turned, by_strength = np.zeros(rays.time.shape), np.zeros(len(setup.group))
        if domains is not None:
            strength = domains.strength * np.exp(domains.strength_std * model[last])
            turned, slope = (
                (share * (1 / (1 + strength * pattern) - 1)).sum(axis=-1),
                -share * pattern / (1 + strength * pattern) ** 2,
            )
            anomaly = (slowness[rays.is_s * 1, node] * rays.weight).sum(axis=1)
            by_strength = (rays.time * (1 + anomaly) * (slope @ (strength * domains.strength_std))).sum(axis=0)
        paths = sparse.csr_array(
            ((length * (1 + turned[:, None]) * scale[node]).ravel(), (ray.ravel(), node.ravel())),
            (len(setup.group), size),
        )
        fields = [paths * own[rays.is_s * 1][:, None] for own in mixing.T]
        rows = sparse.hstack([*fields, *terms, by_strength[:, None], means], "csr") * case.weight[:, None]
        predicted = rows @ model + case.weight * ((rays.time * turned).sum(axis=0) - by_strength * model[last])
        system, right = (
            sparse.vstack([rows, prior], "csr"),
            np.r_[case.weight * case.observed - predicted, -prior @ model],
        )
        fall = objective - right @ right
        if abs(fall) < 1e-5 * objective or (domains is None and objective < np.inf):
            return slowness.reshape(2, *grid.shape), right @ right, None if strength is None else strength[0]
        if fall < 0:
            step = step / 2
            model = model - step
            continue
        objective = right @ right
        norms = np.sqrt(system.power(2).sum(axis=0))
        step = lsqr((system / norms).tocsr(), right, atol=tolerance, btol=tolerance, iter_lim=100_000)[0] / norms
        step /= max(1, abs(step[last]))
        model = model + step
    raise RuntimeError("no convergence")
