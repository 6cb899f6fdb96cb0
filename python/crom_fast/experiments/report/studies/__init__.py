"""What a report shows beyond the overview, by the kind of its set-up."""

from collections.abc import Callable

from ...measures import Results
from ...pipeline import Pipeline
from ..section import Section
from . import adaptivity, energy, flow, picture, pod, poses, samplers

STUDIES: dict[str, tuple[Callable[[Pipeline, Results], Section | None], ...]] = {
    "advection": (pod.against_pod,),
    "burgers": (pod.against_pod,),
    "fluid": (flow.last_frames,),
    "heat": (samplers.error_by_count, energy.balance),
    "image": (picture.quality, picture.against_pod, picture.along_the_latent_line),
    "impact": (adaptivity.falling,),
    "karman": (flow.shedding,),
    "street": (flow.shedding,),
    "large-deformation": (poses.against_pod,),
}
