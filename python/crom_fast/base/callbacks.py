"""Code of the user's that stands in for the package's."""

_PACKAGE = __name__.partition(".")[0] + "."


def is_overridden(owner: object, method: str) -> bool:
    """Whether the method is the user's, in which case no built-in kernel may stand in for it."""
    kind = next(kind for kind in type(owner).__mro__ if method in vars(kind))
    return method in vars(owner) or not kind.__module__.startswith(_PACKAGE)
