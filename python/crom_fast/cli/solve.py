from .common import CaseName, Device, Fresh, Image, Mesh, Out, Scheduler, open_pipeline, solve_on


def command(
    case: CaseName,
    out: Out = None,
    mesh: Mesh = None,
    image: Image = None,
    fresh: Fresh = False,
    device: Device = "cpu",
    scheduler: Scheduler = None,
) -> None:
    """Run the full-order solver on the case's training, validation and test parameters."""
    solve_on(scheduler, open_pipeline(case, out, mesh, image, fresh, device))
