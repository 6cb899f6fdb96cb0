"""Races of the fused network: against the core's peak, and against its rivals."""

import crom_fast as cf
import jax
import jax.numpy as jnp
import numpy as np
import rivals
import torch
from oracles import random_field

LARGE = 65536
# Rivals take a large batch in pieces of this size, which keeps their layers in the cache.
PIECE = 2048
OUTPUTS = ("value", "dq", "dx", "laplacian")
Q = np.float32([0.3, -0.2])


def solid_field(width, activation):
    """Five hidden layers, with m = d = 3 and r = 2."""
    return random_field(widths=[width] * 5, activation=activation)


def useful_flops(width, what):
    """Per point, the multiply-adds of the cheapest order. Activations and padding do not count."""
    later = 4 * width**2 + 3 * width
    # The Laplacian's three tangents stop before the last layer.
    extra = {"value": 0, "dq": 2 * later, "dx": 3 * later, "laplacian": later + 3 * 4 * width**2}
    return 2 * (3 * width + later + extra[what])


def our_job(field, x, what):
    flags = {} if what == "value" else {what: True}
    return lambda: field.evaluate(x, Q, **flags)


def rival_jobs(field, x, what):
    """Each returns a list of (value, derivative) pieces."""
    pieces = x.reshape(-1, min(PIECE, len(x)), 3)
    torch_network, jax_network = rivals.Network(torch, field), rivals.Network(jnp, field)

    def in_torch(function):
        inputs, q = rivals.arrays(torch, pieces, Q)
        return torch.no_grad()(lambda: [function(piece, q) for piece in inputs])

    def in_jax(function):
        inputs, q = rivals.arrays(jnp, pieces, Q)
        mapped = jax.jit(lambda all_pieces, q: jax.lax.map(lambda p: function(p, q), all_pieces))
        return lambda: [jax.block_until_ready(mapped(inputs, q))]

    jobs = {
        "PyTorch": in_torch(getattr(torch_network, what)),
        "torch.compile": in_torch(torch.compile(getattr(torch_network, what), dynamic=False)),
        "JAX": in_jax(getattr(jax_network, what)),
    }
    if what != "value":
        jobs["torch.func"] = in_torch(rivals.by_autodiff(torch_network, what))
        jobs["JAX autodiff"] = in_jax(rivals.by_autodiff(jax_network, what))
    return jobs


def run_race(race, field, count, what, rounds):
    x = np.random.default_rng(0).normal(size=(count, 3)).astype(np.float32)
    ours, others = our_job(field, x, what), rival_jobs(field, x, what)
    expected = getattr(ours(), what).ravel()
    for name, job in others.items():
        found = np.concatenate([np.asarray(piece[-1]).ravel() for piece in job()])
        # Rounding may put a point on the other side of an ELU's kink.
        assert np.quantile(np.abs(found - expected), 0.999) < 1e-4 * np.abs(expected).max(), name
    return race.run(ours, others, rounds)


def against_rivals(race, width, activation, what):
    run_race(race, solid_field(width, activation), LARGE // 4, what, rounds=6)
    goal = {20: None, 60: 1.5 if what == "value" else 2, 128: 1.5}[width]
    race.speedup(f"{what}, {activation} {width}", goal)


def against_the_peak(race, width, activation, what):
    x = np.random.default_rng(0).normal(size=(LARGE // 4, 3)).astype(np.float32)
    goal = {20: 0.65, 60: 0.85, 128: 0.75}[width] if what == "value" else width > 20 and 0.7
    race.run(our_job(solid_field(width, activation), x, what), {}, rounds=30)
    work = f"{what}, {activation} {width}, {cf.get_backend()}"
    race.share_of_peak(work, len(x) * useful_flops(width, what), goal or None)
