"""The shape of a domain as a function of the parameters."""

from dataclasses import replace

import numpy as np

from ..base import Floats
from ..decoders import LinearField
from .place import Place
from .predictor import Predictor
from .trajectory import Trajectory


def on_its_shape(trajectory: Trajectory, shapes: Predictor, parameters: Floats) -> Trajectory:
    """A prediction on the reference mesh, moved to its own. `shapes` predicts each vertex's
    shift."""
    field, place = trajectory.field, trajectory.problem
    assert shapes.field
    assert isinstance(field, LinearField)
    assert isinstance(place, Place)
    vertices = shapes.field.points + shapes.field.columns(shapes.field.points) @ np.append(
        shapes.path(parameters, np.zeros(1))[0], 1
    )
    layout, points = place.layout, vertices
    if layout and layout.cells and layout.vertices is not None:
        points, layout = layout.cells.centres(vertices), replace(layout, vertices=vertices)
    layout = layout and replace(layout, volumes=None)
    moved = LinearField(points, field.mean, field.basis)
    return replace(
        trajectory, field=moved, problem=replace(place, points=moved.points, layout=layout)
    )
