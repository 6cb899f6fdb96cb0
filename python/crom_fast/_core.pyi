"""The native core. It trusts its callers to have worded the errors that users see."""

from collections.abc import Callable, Sequence
from enum import Enum

from ._checks import Floats, Indices

_Derivatives = tuple[Floats, Floats | None, Floats | None, Floats | None, Floats | None]

def backends() -> list[str]: ...
def backend() -> str: ...
def set_backend(name: str, /) -> bool: ...
def num_threads() -> int: ...
def set_num_threads(count: int, /) -> None: ...
def multiply_add_burst(rounds: int, /) -> float: ...
def all_finite(array: Floats) -> bool: ...

class Activation(Enum):
    elu = 0
    sine = 1

class Field:
    def evaluate(
        self, points: Floats, q: Floats, dx: bool, dq: bool, laplacian: bool, hessian: bool, /
    ) -> _Derivatives: ...
    def decode(self, points: Floats, latents: Floats, out: Floats) -> None: ...
    def project(
        self, points: Floats, values: Floats, weights: Floats, start: Floats, tolerance: float, /
    ) -> Floats: ...

class Network(Field):
    def __init__(
        self,
        weights: Sequence[Floats],
        biases: Sequence[Floats],
        origin: Floats,
        activation: Activation,
        /,
    ) -> None: ...

def discrete_field(
    weights: Sequence[Floats],
    biases: Sequence[Floats],
    activation: Activation,
    linear_layers: int,
    m: int,
    r: int,
    d: int,
    /,
) -> Field: ...
def fit_gradients(
    layers: Sequence[Floats],
    activation: Activation,
    inputs: Floats,
    targets: Floats,
    weights: Floats,
    gradients: Sequence[Floats],
    input_gradients: Floats | None,
    couplings: Floats | None,
) -> float: ...

class Law(Enum):
    corotated = 0
    neo_hookean = 1

class Material:
    def __init__(self, law: Law, mu: float, lam: float, /) -> None: ...

class Shape(Enum):
    plane = 0
    box = 1
    sphere = 2

class Obstacle:
    def __init__(
        self, shape: Shape, a: Floats, b: Floats, velocity: Floats, friction: float, skin: float, /
    ) -> None: ...

class Body:
    def __init__(
        self,
        material: Material,
        density: float,
        damping: float,
        gravity: Floats,
        grips: Floats,
        obstacles: Sequence[Obstacle],
        rest: Floats,
        holders: Indices,
        /,
    ) -> None: ...

class Elements:
    def __init__(self, points: Floats, tets: Indices, /) -> None: ...
    def forces(self, positions: Floats, rest: Floats, material: Material, /) -> Floats | None: ...

class Equation: ...

class Extent:
    def __init__(self, samples: int, points: int, components: int, space_dim: int, /) -> None: ...

def solid(body: Body, elements: Elements, inverse_masses: Floats, /) -> Equation: ...
def weak_body(body: Body, /) -> Equation: ...
def particles(body: Body, volumes: Floats, cell_size: float, /) -> Equation: ...
def fluid(
    cells: Sequence[int],
    spacing: Floats,
    free: Floats,
    given: Floats,
    faces: Indices,
    samples: int,
    viscosity: float,
    project: Callable[[Floats], Floats],
    /,
) -> Equation: ...
def linear_differences(
    extent: Extent, neighbours: Indices, coefficients: Floats, loss: Floats | None, /
) -> Equation: ...
def linear_derivatives(
    extent: Extent, diffusivity: Floats | None, velocity: Floats | None, /
) -> Equation: ...
def burgers(
    extent: Extent, neighbours: Indices | None, source: Floats, free: Floats, spacing: float, /
) -> Equation: ...
def custom(
    extent: Extent, dx: bool, laplacian: bool, hessian: bool, rate: Callable[..., Floats], /
) -> Equation: ...
def solve(
    equation: Equation, frames: Floats, dt: float, substeps: int, integrator: str, limit: float
) -> int: ...

class LatentRegion:
    def __init__(self, latents: Floats, /) -> None: ...

class ReducedSolver:
    def __init__(
        self,
        field: Field,
        equation: Equation,
        points: Floats,
        weights: Floats,
        dt: float,
        gauss_newton: bool,
        integrator: str,
        /,
    ) -> None: ...
    def restart(self, q: Floats, time: float, /) -> None: ...
    def arrive(self, q: Floats, latent_velocity: Floats, time: float, /) -> None: ...
    def watch_for_contact(self, watch: bool, /) -> None: ...
    def about_to_touch(self) -> bool: ...
    def set_weights(self, weights: Floats, /) -> None: ...
    def set_region(self, region: LatentRegion, max_distance: float, /) -> None: ...
    def evaluate(self) -> _Derivatives: ...
    def update(self) -> Floats: ...
    def project(self, rate: Floats, /) -> bool: ...
    def repeat_update(self, rounds: int, /) -> None: ...
    def step(self) -> bool: ...
    def replay(
        self, latents: Floats, latent_velocities: Floats, times: Floats, /
    ) -> tuple[Floats, Floats, Floats | None]: ...
    @property
    def latent_velocity(self) -> Floats: ...
    @property
    def time(self) -> float: ...
    @property
    def q(self) -> Floats: ...
    @property
    def health(self) -> tuple[float, float, float]: ...

def run(solvers: Sequence[ReducedSolver], latents: Floats, health: Floats) -> list[int]: ...

_Located = tuple[int, bool]

def cuda_architectures() -> list[int]: ...
def cuda_devices() -> list[str]: ...
def use_cuda_runtime(address: int, /) -> None: ...
def describe_tensor(capsule: object, /) -> tuple[int, list[int], int, bool]: ...
def cuda_solve(
    device: int, equation: Equation, frames: Floats, dt: float, substeps: int, limit: float
) -> int: ...

class DeviceMemory:
    def __init__(self, device: int, stream: int, size: int, /) -> None: ...
    def upload(self, array: Floats, /) -> None: ...
    def download(self, to: Floats) -> None: ...
    @property
    def address(self) -> int: ...

class DeviceNetwork:
    def __init__(self, device: int, network: Field, /) -> None: ...
    def evaluate(
        self,
        stream: int,
        count: int,
        frames: int,
        points: _Located,
        latents: _Located,
        outputs: Sequence[int],
        /,
    ) -> None: ...
    def project(
        self, points: Floats, values: Floats, weights: Floats, start: Floats, tolerance: float, /
    ) -> Floats: ...
    def run(
        self, solvers: Sequence[ReducedSolver], latents: Floats, health: Floats
    ) -> list[int]: ...

class DeviceMesh:
    def __init__(self, device: int, elements: Elements, rest: Floats, /) -> None: ...
    def forces(self, stream: int, material: Material, positions: _Located, out: int, /) -> None: ...
