"""Independent answers in float64, and small problems that several tests share."""

import itertools

import crom_fast as cf
import numpy as np


def relative(values, truth):
    return np.linalg.norm(np.asarray(values, float) - truth) / np.linalg.norm(truth)


def assert_close(values, truth, tolerance):
    assert np.shape(values) == np.shape(truth)
    np.testing.assert_allclose(values, truth, rtol=0, atol=tolerance * np.abs(truth).max())


def random_field(seed=0, m=3, r=2, d=3, widths=(20, 20), activation="elu"):
    rng = np.random.default_rng(seed)
    sizes = [m + r, *widths, d]
    weights = [rng.normal(size=(o, i)) / np.sqrt(i) for i, o in itertools.pairwise(sizes)]
    return cf.NeuralField(weights, [0.3 * rng.normal(size=o) for o in sizes[1:]], m, activation)


def as_function(field):
    import torch

    layers = [
        (torch.tensor(w).double(), torch.tensor(b).double())
        for w, b in zip(field.weights, field.biases, strict=True)
    ]
    activate = torch.sin if field.activation == "sine" else torch.nn.functional.elu

    def g(point, latent):
        z = torch.cat([point, latent])
        for weight, bias in layers[:-1]:
            z = activate(weight @ z + bias)
        return layers[-1][0] @ z + layers[-1][1]

    return g


def autograd(field, x, q):
    import torch

    g, jacobian = as_function(field), torch.func.jacrev
    value, dx, dq, hessian = (
        torch.vmap(f, (0, None))(torch.tensor(x).double(), torch.tensor(q).double()).numpy()
        for f in (g, jacobian(g), jacobian(g, 1), jacobian(jacobian(g)))
    )
    return cf.FieldValues(value, dx, dq, np.einsum("ndii->nd", hessian), hessian)


def _deformation(mesh, positions):
    def edges(points):
        return (points[mesh.tets[:, 1:]] - points[mesh.tets[:, :1]]).transpose(0, 2, 1)

    rest_inverse = np.linalg.inv(edges(mesh.points))
    return edges(positions) @ rest_inverse, rest_inverse


def _polar(gradient):
    u, _, vt = np.linalg.svd(gradient)
    u[:, :, 2] *= np.linalg.det(u @ vt)[:, None]
    rotation = u @ vt
    return rotation, np.einsum("eij,eij->e", rotation, gradient) - 3


def _neo_hookean_energy(gradient, material):
    """As Smith, de Goes and Kim write it."""
    mu, lam = 4 / 3 * material.mu, material.lam + 5 / 6 * material.mu
    invariant, alpha = np.square(gradient).sum((1, 2)), 1 + mu / lam - mu / (4 * lam)
    volume_term = lam / 2 * (np.linalg.det(gradient) - alpha) ** 2
    return mu / 2 * (invariant - 3) + volume_term - mu / 2 * np.log(invariant + 1)


def elastic_energy(mesh, positions, material):
    gradient, _ = _deformation(mesh, positions)
    rotation, trace = _polar(gradient)
    density = material.mu * np.square(gradient - rotation).sum((1, 2)) + material.lam / 2 * trace**2
    return density @ mesh.volumes


def stress_of(gradient, material):
    if isinstance(material, cf.NeoHookean):
        nudges = 1e-5 * np.eye(9).reshape(9, 3, 3)
        ups, downs = (
            [_neo_hookean_energy(gradient + s * n, material) for n in nudges] for s in (1, -1)
        )
        return np.subtract(ups, downs).T.reshape(-1, 3, 3) / 2e-5
    rotation, trace = _polar(gradient)
    return 2 * material.mu * (gradient - rotation) + material.lam * trace[:, None, None] * rotation


def material_point_method(problem, steps):
    """The last displacement of a clamped cloud, on a grid through its lowest corner."""
    h, dt, origin = problem.cell_size, problem.dt / problem.substeps, problem.points.min(axis=0)
    x, volumes, (grip,) = problem.points - origin, problem.cloud.volumes, problem.boundaries
    masses, v, affine = problem.density * volumes, 0 * x, np.zeros((len(x), 3, 3))
    gradient = affine + np.eye(3)
    for _ in range(steps * problem.substeps):
        cells = np.rint(x / h)[:, None] + list(itertools.product((-1, 0, 1), repeat=3))
        arms = cells * h - x[:, None]
        far = np.abs(arms / h)
        splines = np.where(far < 0.5, 0.75 - far**2, 0.5 * (1.5 - far) ** 2)
        slopes = np.where(far < 0.5, 2 * far, 1.5 - far) * np.sign(arms) / h
        weights, slopes = splines.prod(2), slopes * np.roll(splines, 1, 2) * np.roll(splines, 2, 2)
        nodes, which = np.unique(cells.reshape(-1, 3), axis=0, return_inverse=True)
        which = which.reshape(weights.shape)
        kirchhoff = stress_of(gradient, problem.material) @ gradient.transpose(0, 2, 1)
        momenta = masses[:, None, None] * (v[:, None] + np.einsum("pij,pnj->pni", affine, arms))
        impulses = -dt * np.einsum("p,pij,pnj->pni", volumes, kirchhoff, slopes)
        moving = np.zeros_like(nodes)
        np.add.at(moving, which, weights[..., None] * momenta + impulses)
        moving /= np.bincount(which.ravel(), (weights * masses[:, None]).ravel())[:, None] + 1e-300
        moving += dt * (problem.gravity - problem.damping * moving)
        moving[(origin + nodes * h - grip.point) @ grip.normal < 0] = 0
        v = np.einsum("pn,pni->pi", weights, moving[which])
        affine = 4 / h**2 * np.einsum("pn,pni,pnj->pij", weights, moving[which], arms)
        x, gradient = (
            x + dt * v,
            gradient + dt * np.einsum("pni,pnj->pij", moving[which], slopes) @ gradient,
        )
    return x + origin - problem.points


def elastic_forces(mesh, positions, material):
    gradient, rest_inverse = _deformation(mesh, positions)
    stress = stress_of(gradient, material)
    corners = -mesh.volumes[:, None, None] * rest_inverse @ stress.transpose(0, 2, 1)
    forces = np.zeros_like(mesh.points)
    np.add.at(forces, mesh.tets[:, 1:], corners)
    np.add.at(forces, mesh.tets[:, 0], -corners.sum(1))
    return forces


def next_velocity(problem, positions, velocity, time, dt):
    """A solid's step, with the masses worked out anew."""
    mesh = problem.mesh
    masses = problem.density * np.bincount(mesh.tets.ravel(), mesh.volumes.repeat(4) / 4)[:, None]
    forces = elastic_forces(mesh, positions, problem.material)
    velocity = velocity + dt * (forces / masses - problem.damping * velocity)
    for grip in problem.boundaries:
        held = (mesh.points - grip.point) @ grip.normal < 0
        arms = positions[held] - grip.point - time * np.array(grip.velocity)
        velocity[held] = grip.velocity + np.cross(grip.spin, arms)
    return velocity


def twisted_bar(mu=12000, lam=30000, shape=(18, 6, 6), dt=1 / 360):
    mesh = cf.TetMesh.box(shape, (-1.7, -0.6, -0.6), (1.7, 0.6, 0.6))
    grips = [
        cf.problems.Grip((s, 0, 0), (-s, 0, 0), (4 * s, 0, 0), (11.3 * s, 0, 0)) for s in (-1, 1)
    ]
    return cf.problems.Solid(mesh, cf.Corotated(mu, lam), 1000, dt, 10.8, boundaries=grips)


def rod(left=0.6, right=0.6, points=65, initial=None, **options):
    """Heat in two materials, for 60 steps or so."""
    grid = cf.Grid(points, 0, 1)
    x = grid.points[:, 0]
    waves = np.sin(4 * np.pi * x) + 0.5 * np.sin(np.pi * x) if initial is None else initial(x)
    dt = 1e-4 * (64 / (points - 1)) ** 2
    return cf.problems.Diffusion(grid, np.where(x < 0.5, left, right), waves, dt, **options)


def final_error(model, run, **options):
    simulator = cf.Simulator(model, run.problem, **options)
    return relative(simulator.run(round(run.times[-1] / simulator.dt)).decode(), run.values[-1])
