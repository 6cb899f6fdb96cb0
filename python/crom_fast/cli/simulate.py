from .common import CaseName, Device, Image, Mesh, Out, open_pipeline, simulate_and_report


def command(
    case: CaseName, out: Out = None, mesh: Mesh = None, image: Image = None, device: Device = "cpu"
) -> None:
    """Run the reduced model on the test parameters, and write the report."""
    simulate_and_report(open_pipeline(case, out, mesh, image, False, device))
