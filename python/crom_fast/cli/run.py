from .common import (
    CaseName,
    Device,
    Fresh,
    Image,
    Mesh,
    Out,
    Scheduler,
    open_pipeline,
    simulate_and_report,
    solve_on,
)


def command(
    case: CaseName,
    out: Out = None,
    mesh: Mesh = None,
    image: Image = None,
    fresh: Fresh = False,
    device: Device = "cpu",
    scheduler: Scheduler = None,
) -> None:
    """Solve, train, sample, simulate and report."""
    pipeline = open_pipeline(case, out, mesh, image, fresh, device)
    solve_on(scheduler, pipeline)
    pipeline.sampled_model()
    simulate_and_report(pipeline)
