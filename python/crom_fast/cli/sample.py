from .common import CaseName, Fresh, Image, Mesh, Out, open_pipeline


def command(
    case: CaseName, out: Out = None, mesh: Mesh = None, image: Image = None, fresh: Fresh = False
) -> None:
    """Choose the trained model's samples."""
    open_pipeline(case, out, mesh, image, fresh).sample()
