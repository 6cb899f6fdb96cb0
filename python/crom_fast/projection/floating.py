"""A solid in a floating frame: its decoder and rule, and its reduced form."""

from functools import partial
from typing import Any

import numpy as np

from ..base import TINY, Floats, InputError, Memo, Table, core, digest, threaded
from ..data import FloatingRule, Model, ReducedForm, Samples, Start
from ..decoders import FloatingField, LinearField, basis_of
from ..forms import VISCOUS_MARGIN, Form, Tetrahedra
from ..geometry import farthest_first, search_tree
from ..mechanics import (
    Applied,
    PoseSchedule,
    fastest_wave,
    law_number,
    load_entries,
    moved,
    moved_back,
    obstacle_rows,
    orthonormal_columns,
    rigid_fields,
    rigid_fit,
)
from .floating_modes import FloatingModes, PlainModes, Size
from .scheme import Scheme, on_coefficients

# Among so many of the lowest modes, inertia is exact.
_COUPLED = {"held": 32, "free": 64}
# Tested against obstacles. Each stands for those nearest to it.
_MOST_VERTICES = {"modes": 640, "twin": 128}

GRIP_MOTION = slice(22, 28)
"""The velocity and the spin, in a row of the table's "grips"."""

_shared = Memo[dict[str, Any]]()
_identities = Memo[Table]()
_GRIP_COLUMNS = 29


def floating_model(body: Tetrahedra, size: Size, seed: int) -> Model:
    """A body's model. Its one decoder holds the bases for flight and for its grips."""
    if empty := sorted({*range(len(body.grips))} - {*body.holders.tolist()}):
        raise InputError(f"grip {empty[0]} holds no vertex. Check its point and its normal.")
    ways = {"free": _released(body)} | ({"held": body} if body.grips else {})
    built = dict(zip(ways, threaded(partial(_bases, size, seed), ways.values()), strict=True))
    whole = np.zeros((body.domain.points.size, 0))
    for _, bases in built.values():
        whole = np.hstack([whole, orthonormal_columns(bases["modes"].shapes, whole)])
    tables = {
        way: Table(
            entries,
            **{n: Table(b.entries, to_latents=whole.T @ b.shapes) for n, b in bases.items()},
        )
        for way, (entries, bases) in built.items()
    }
    shares = body.masses / body.masses.sum()
    fields = whole.reshape(len(shares), 3, -1) / np.sqrt(np.where(shares, shares, 1))[:, None, None]
    modes = LinearField(body.domain.points, np.zeros(fields.shape[:2]), fields)
    rule = FloatingRule(Table(tables), shares, body.domain.volume, *_digests(body))
    tets = body.domain.tets[tables["held" if body.grips else "free"]["modes"]["tets"]]
    samples = Samples(body.domain.points[tets].mean(axis=1), rule=rule)
    return Model(FloatingField(modes, body.centre), samples=samples)


def _released(body: Tetrahedra) -> Tetrahedra:
    rest = body.gravity, (), (), body.density, body.masses, body.applied
    return Tetrahedra(body.domain, body.material, *rest)


def _bases(size: Size, seed: int, body: Tetrahedra) -> tuple[dict[str, Any], dict[str, Any]]:
    modes, (mu, lam) = FloatingModes(body, size, seed), body.material.moduli
    square = fastest_wave(body.domain, body.material, body.inverse_masses * (body.holders < 0)) ** 2
    entries = {
        "is_loose": modes.vibrations.has_loose_parts,
        # Over the speed of a pressure wave, squared.
        "wave_number_squared": square * body.mean_density / (2 * mu + lam),
    }
    return entries, {"modes": modes.basis(False), "twin": modes.basis(True)}


def _digests(body: Tetrahedra) -> tuple[str, str]:
    mesh, spread = body.domain, np.float32(body.density / body.mean_density)
    law = type(body.material).__name__, body.material.grading
    return digest((mesh.points, mesh.tets, spread, *law)), digest([body.holders.astype(np.int64)])


def _parts_of(model: Model) -> tuple[FloatingField, FloatingRule]:
    field, rule = model.field, model.samples and model.samples.rule
    if not (isinstance(field, FloatingField) and isinstance(rule, FloatingRule)):
        raise InputError("these samples belong to another model, which has a floating frame.")
    return field, rule


def has_loose_parts(model: Model, body: Tetrahedra) -> bool:
    return bool(_parts_of(model)[1].bases["held" if body.grips else "free"]["is_loose"])


def lowest_frequency(model: Model, body: Tetrahedra) -> float:
    """The lowest angular frequency of the body as its grips hold it."""
    entries = _parts_of(model)[1].bases["held" if body.grips else "free"]["modes"]
    squares = np.einsum("u,uii->i", body.material.moduli, entries["stiffness"])
    squares = squares[int(entries["prescribed"]) :] / body.mean_density
    return float(squares[squares > 1e-9 * squares[-1]][0] ** 0.5)


def projected_floating(
    model: Model, body: Tetrahedra, samples: Samples, scheme: Scheme
) -> ReducedForm:
    field, rule = _parts_of(model)
    key = body.domain, body.holders, body.density, body.material.grading, type(body.material)
    entries = _shared.get(rule.bases, key, partial(_shared_entries, field, rule, body)) | {
        "law": law_number(body.material),
        **dict.fromkeys(("mu*mu/density", "lam*lam/density", "damping*damping", "dt*dt"), 1.0),
        "stiffness_damping" + "*stiffness_damping" * bool(body.stiffness_damping): float(
            bool(body.stiffness_damping)
        ),
        "viscous_margin": VISCOUS_MARGIN,
        "springs/density": body.springs * body.mean_density,
        "gravity": body.gravity,
        "velocity": np.array(body.velocity, float),
        "spin": np.array(body.spin, float),
        "grips": _grip_rows(body),
        "pose": PoseSchedule(body.motions) or None,
        "obstacles": obstacle_rows(body.obstacles, field.centre, body.size),
    }
    if body.applied:
        entries |= load_entries(body.applied, [rule.volume] * len(body.applied))
        entries["reaches"] = [reach(field, load) for load in body.applied]
    identity = _identities.get(field, (), lambda: basis_of(np.eye(field.latent_dim)))
    whole = {"equation": Table(floating_body=entries), "samples": identity, "least_squares": 0}
    return on_coefficients(whole, samples, scheme, _start)


def reach(field: FloatingField, load: Applied) -> Floats:
    """(3, modes): how far each of the decoder's modes moves the load's centre of mass."""
    rows = field.modes.basis[load.vertices].reshape(len(load.vertices), -1)
    return np.asarray(load.shares.astype(np.float32) @ rows).reshape(3, -1)


def _start(model: Model, form: Form) -> Start:
    field, _ = _parts_of(model)
    assert isinstance(form.term, Tetrahedra)
    return Start(_latent(field, form.term.first_pose, np.zeros(field.latent_dim - 6)), 0.0)


def _latent(field: FloatingField, pose: Floats, coefficients: Floats) -> Floats:
    shift = moved(pose, field.centre) - field.centre
    return np.concatenate([shift, core.rotation_vector(pose[:3, :3]), coefficients])


def reframed(model: Model, body: Tetrahedra, q: Floats) -> Floats:
    """Nearly the same displacement, in the frame of the body's first grip or of its whole mass."""
    field, rule = _parts_of(model)
    rest = field.modes.points
    places = rest + field(rest, q)
    pose = rigid_fit(rest, places, 1.0 * (body.holders == 0) if body.grips else rule.shares)
    local = moved_back(pose, places) - rest
    weighted = (rule.shares[:, None] * local).astype(np.float32)
    return _latent(field, pose, np.einsum("nc,nck->k", weighted, field.modes.basis))


def _grip_rows(body: Tetrahedra) -> Floats:
    """A row for each grip, as csrc/runtime/load_floating_body.cpp reads them."""
    rows = [
        np.hstack(
            [
                motion.start.ravel(),
                motion.pivot,
                body.domain.points[body.holders == number].mean(0),
                motion.grip.velocity,
                motion.grip.spin,
                motion.since,
            ]
        )
        for number, motion in enumerate(body.motions)
    ]
    return np.reshape(rows, (len(rows), _GRIP_COLUMNS))


def _shared_entries(field: FloatingField, rule: FloatingRule, body: Tetrahedra) -> dict[str, Any]:
    """The table entries that hold for any moduli, motion, loads and obstacles."""
    mesh, grips = _digests(body)
    if mesh != rule.body:
        raise InputError(
            "the model's modes are those of another mesh, law or grading. "
            "Use cf.reduce on this solid."
        )
    if body.grips and grips != rule.grips:
        raise InputError(
            "the model's modes are for a body that is free, or held as the one that it was made "
            "from. These grips hold other vertices. Use cf.reduce on this solid."
        )
    bases, arms = rule.bases["held" if body.grips else "free"], body.domain.points - field.centre
    basis = field.modes.basis.reshape(arms.size, -1).astype(float)
    rigid = rule.shares[:, None, None] * rigid_fields(arms, rule.shares)
    return {
        "centre": field.centre,
        "size": body.size,
        "is_loose": bases["is_loose"],
        "frequency_squared*mu/density": 2 * bases["wave_number_squared"],
        "frequency_squared*lam/density": bases["wave_number_squared"],
        "rigid": rigid.reshape(-1, 6).T @ basis,
        **{
            name: _basis_table(body, basis, bases[name], most)
            for name, most in _MOST_VERTICES.items()
        },
    }


def _basis_table(body: Tetrahedra, basis: Floats, stored: Table, vertices: int) -> Table:
    to_latents, driven, tets = stored["to_latents"], int(stored["prescribed"]), stored["tets"]
    modes = PlainModes(body, (basis @ to_latents).reshape(len(body.masses), 3, -1), driven)
    correction = stored["stiffness"] - modes.stiffness(tets, stored["shares"])[:, :-1, :-1]
    correction[:, :driven, :driven] = 0
    squares = np.einsum("uii->ui", stored["stiffness"]) * (np.arange(modes.count) >= driven)
    # The prescribed modes are known by their grips, and the others by what those leave.
    traces = basis[(body.holders > 0).repeat(3)]
    by_grips = np.linalg.pinv(traces @ to_latents[:, :driven], 1e-5) @ traces
    by_mass = to_latents[:, driven:].T @ (
        np.eye(len(to_latents)) - to_latents[:, :driven] @ by_grips
    )
    return Table(
        _moments(body, modes),
        slopes=modes.slopes(tets),
        volumes=modes.amounts(tets, stored["shares"]),
        **{name: stored[name] for name in ("prescribed", "edge", "resolved")},
        squares=np.float32(squares),
        correction=np.float32(correction),
        stiffening=np.float32(_stiffening(correction, squares, float(stored["lam_over_mu"]))),
        to_latents=np.float32(to_latents),
        from_latents=np.float32(np.vstack([by_grips, by_mass])),
        surface=_surface(body, modes, vertices),
    )


def _stiffening(correction: Floats, squares: Floats, ratio: float) -> Floats:
    """The positive part of the correction, relative to the stiffness, as a multiple of mu alone."""
    roots = np.sqrt((squares[0] + ratio * squares[1]).clip(0))
    inverse = (roots > 1e-5 * roots.max()) / roots.clip(TINY)
    shares, axes = np.linalg.eigh(
        inverse[:, None] * (correction[0] + ratio * correction[1]) * inverse
    )
    axes *= roots[:, None]
    return np.array([(axes * shares.clip(0)) @ axes.T, 0 * axes])


def _moments(body: Tetrahedra, modes: PlainModes) -> dict[str, Any]:
    """The modes' moments of mass, as csrc/problems/floating_basis.hpp describes them."""
    shares, arms = body.masses / body.masses.sum(), body.domain.points - body.centre
    weighted = shares[:, None, None] * modes.fields
    coupled = modes.prescribed + _COUPLED["held" if body.grips else "free"]
    products = np.tensordot(weighted[..., :coupled], modes.fields[..., :coupled], (0, 0)).swapaxes(
        1, 2
    )
    driven = np.tensordot(weighted, modes.fields[..., : modes.prescribed], ((0, 1), (0, 1)))
    return {
        "coupled": products.shape[-1],
        "second_moment": (shares * arms.T) @ arms,
        "means": weighted.sum(axis=0),
        "first_moments": np.tensordot(weighted, arms, (0, 0)).swapaxes(1, 2),
        "products": np.float32(products),
        "gyroscopic": np.float32(products[[2, 0, 1], [1, 2, 0]] - products[[1, 2, 0], [2, 0, 1]]),
        "prescribed_mass": driven if modes.prescribed else None,
    }


def _surface(body: Tetrahedra, modes: PlainModes, most: int) -> Table | None:
    """The vertices that are tested against obstacles: the most prominent, and then evenly
    spread."""
    points = body.domain.points
    outer = np.intersect1d(body.domain.surface, body.free)
    if not len(outer):
        return None
    directions = np.random.default_rng(0).standard_normal((3, most // 2))
    prominent = np.unique((points[outer] @ directions).argmax(axis=0))
    even = farthest_first(points[outer], most - len(prominent))
    kept = outer if len(outer) <= most else outer[np.union1d(prominent, even)]
    owners = search_tree(points[kept]).query(points[outer])[1]
    shapes = modes.at(kept).astype(np.float32)
    shapes[..., -1] = points[kept] - body.centre
    masses = np.bincount(owners, body.masses[outer], len(kept)) / body.masses.sum()
    return Table(shapes=shapes, masses=masses + 1e-12)
