"""The same work in PyTorch and JAX. What both can share takes their module as `xp`."""

import jax
import jax.numpy as jnp
import numpy as np
import torch


def arrays(xp, *given):
    return [
        xp.asarray(np.array(a, np.float32 if np.asarray(a).dtype.kind == "f" else int))
        for a in given
    ]


class Network:
    """The paper's analytic chain rule, with q's share of the first layer computed once."""

    def __init__(self, xp, field):
        self.xp, self.m, self.sine = xp, field.space_dim, field.activation == "sine"
        self.first, *self.weights = arrays(xp, *(np.ascontiguousarray(w.T) for w in field.weights))
        self.first_bias, *self.biases = arrays(xp, *field.biases)

    def _activate(self, z):
        if self.sine:
            return self.xp.sin(z)
        if self.xp is torch and not torch.compiler.is_compiling():
            return torch.nn.functional.elu(z)
        return self.xp.where(z > 0, z, self.xp.exp(z) - 1)  # expm1 is several times slower

    def _forward(self, x, q):
        """The output, and each hidden layer's sums and activations."""
        z, hidden = x @ self.first[: self.m] + (q @ self.first[self.m :] + self.first_bias), []
        for weight, bias in zip(self.weights, self.biases, strict=True):
            hidden.append((z, self._activate(z)))
            if self.xp is torch:
                z = torch.nn.functional.linear(hidden[-1][1], weight.T, bias)
            else:
                z = hidden[-1][1] @ weight + bias
        return z, hidden

    def _slope(self, z, h):
        return self.xp.cos(z) if self.sine else self.xp.clip(h + 1, max=1)

    def value(self, x, q):
        return (self._forward(x, q)[0],)

    def dx(self, x, q):
        return self._jacobian(x, q, self.first[: self.m])

    def dq(self, x, q):
        return self._jacobian(x, q, self.first[self.m :])

    def _jacobian(self, x, q, columns):
        value, hidden = self._forward(x, q)
        if len(columns) <= value.shape[-1]:
            return value, self.xp.moveaxis(self._tangents(hidden, columns), 0, -1)
        backward = self.weights[-1].T[:, None]
        for weight, layer in zip([*self.weights[-2::-1], columns], hidden[::-1], strict=True):
            backward = (backward * self._slope(*layer)) @ weight.T
        return value, self.xp.moveaxis(backward, 0, 1)

    def _tangents(self, hidden, columns):
        tangent = columns[:, None]
        for weight, layer in zip(self.weights, hidden, strict=True):
            tangent = (tangent * self._slope(*layer)) @ weight
        return tangent

    def laplacian(self, x, q):
        """The forward Laplacian, which needs one pass beyond the m tangents."""
        value, hidden = self._forward(x, q)
        tangent, second = self.first[: self.m, None], 0
        for weight, (z, h) in zip(self.weights, hidden, strict=True):
            slope = self._slope(z, h)
            bend = -h if self.sine else slope * (z < 0)
            second = (second * slope + bend * sum(t * t for t in tangent)) @ weight
            tangent = (tangent * slope) @ weight
        return value, second


def by_autodiff(network, what):
    """One of `Network`'s methods, by torch.func or by JAX's own transforms."""
    transforms = torch.func if network.xp is torch else jax
    components, inputs = network.weights[-1].shape[1], len(network.first)

    def g(x, q):
        (value,) = network.value(x, q)
        return value, value

    def at_point(x, q):
        if what == "laplacian":
            hessian = transforms.jacfwd(transforms.jacfwd(lambda y: g(y, q)[0]))(x)
            return g(x, q)[0], network.xp.einsum("dii->d", hessian)
        count = network.m if what == "dx" else inputs - network.m
        jacobian = transforms.jacfwd if count <= components else transforms.jacrev
        return jacobian(g, int(what == "dq"), has_aux=True)(x, q)[::-1]

    return transforms.vmap(at_point, (0, None))


class Forces:
    """Corotated forces by Newton's polar iteration, with one array for each matrix entry."""

    def __init__(self, xp, mesh, material, iterations):
        self.xp, self.material, self.iterations = xp, material, iterations
        edges = mesh.points[mesh.tets[:, 1:]] - mesh.points[mesh.tets[:, :1]]
        elements = [mesh.tets.T, np.linalg.inv(edges).T, mesh.volumes]
        if xp is jnp:  # XLA is fastest on pieces that stay in the cache
            count = -(-len(edges) // 1024)
            taken = np.arange(count * -(-len(edges) // count)).reshape(count, -1)
            elements = [np.moveaxis(part.take(taken, -1, mode="clip"), -2, 0) for part in elements]
            elements[2] = elements[2] * (taken < len(edges))
        self.elements = arrays(xp, *map(np.ascontiguousarray, elements))

    def _newton(self, r):
        def minor(i, j):
            (a, b), (c, d) = ((i + 1) % 3, (i + 2) % 3), ((j + 1) % 3, (j + 2) % 3)
            return r[a][c] * r[b][d] - r[a][d] * r[b][c]

        cofactors = _matrix(minor)
        scale = 0.5 / sum(r[0][j] * cofactors[0][j] for j in range(3))
        return _matrix(lambda i, j: 0.5 * r[i][j] + scale * cofactors[i][j])

    def _rotation(self, f):
        if self.xp is jnp:  # unrolled, XLA recomputes each iteration for every entry of the next
            return jax.lax.fori_loop(0, self.iterations, lambda _, r: self._newton(r), f)
        for _ in range(self.iterations):
            f = self._newton(f)
        return f

    def _on_corners(self, u, rest, volumes):
        """Forces [component][corner], from displacements in the same order."""
        f = _matrix(
            lambda i, j: (
                sum((u[i][k + 1] - u[i][0]) * rest[k][j] for k in range(3)) + (i == j) * 1.0
            )
        )
        r = self._rotation(f)
        trace = self.material.lam * (sum(r[i][j] * f[i][j] for i in range(3) for j in range(3)) - 3)
        stress = _matrix(
            lambda i, j: -volumes * (2 * self.material.mu * (f[i][j] - r[i][j]) + trace * r[i][j])
        )
        rows = _matrix(lambda i, k: sum(stress[i][j] * rest[k][j] for j in range(3)))
        return [[-sum(row), *row] for row in rows]

    def __call__(self, displacement):
        if self.xp is jnp:
            return self._in_jax(displacement)
        tets, rest, volumes = self.elements
        u = [[column[corner] for corner in tets] for column in displacement.T]
        zeros, forces = torch.zeros_like(displacement[:, 0]), self._on_corners(u, rest, volumes)
        return torch.stack([zeros.index_add(0, tets.ravel(), torch.cat(row)) for row in forces], 1)

    def _in_jax(self, displacement):
        def add_piece(total, piece):
            tets, rest, volumes = piece
            u = displacement.at[tets].get(mode="promise_in_bounds")
            by_entry = [[u[corner, :, i] for corner in range(4)] for i in range(3)]
            forces = jnp.stack(
                [jnp.stack(row) for row in self._on_corners(by_entry, rest, volumes)], -1
            )
            return total.at[tets].add(forces, mode="promise_in_bounds"), None

        return jax.lax.scan(add_piece, jnp.zeros_like(displacement), self.elements)[0]


def _matrix(entry):
    return [[entry(i, j) for j in range(3)] for i in range(3)]


def least_squares(xp, jacobian, b):
    rows = jacobian.reshape(-1, jacobian.shape[-1])
    return xp.linalg.solve(rows.T @ rows, rows.T @ b.reshape(-1))


def time_loops(build_step, steps):
    """`build_step(xp)` gives a step function and its first state. Each job returns the last q."""

    def in_python(step, state):
        with torch.no_grad():
            for _ in range(steps):
                state = step(*state)
        return state[0].numpy()

    step, state = build_step(torch)
    compiled = torch.compile(step, dynamic=False)
    jax_step, jax_state = build_step(jnp)
    scan = jax.jit(
        lambda first: jax.lax.scan(lambda s, _: (jax_step(*s), s[0]), first, length=steps)
    )
    return {
        "PyTorch": lambda: in_python(step, state),
        "torch.compile": lambda: in_python(compiled, state),
        "JAX": lambda: np.asarray(scan(jax_state)[0][0]),
    }
