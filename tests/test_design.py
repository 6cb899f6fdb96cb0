"""What import-linter cannot see of the design."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "python" / "crom_fast"
NATIVE_LAYERS = [
    "parallel",
    "simd",
    "linalg",
    "expressions",
    "decoders",
    "fem",
    "problems",
    "estimate",
    "steppers",
    "runtime",
    "instance",
    "fmi",
    "cuda",
    "bindings",
    "seed",
]


def nodes(kind):
    for path in sorted(PACKAGE.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, kind):
                yield path.relative_to(PACKAGE), node


def test_few_private_members_of_other_objects_are_used():
    uses = [
        f"{path}:{node.lineno}"
        for path, node in nodes(ast.Attribute)
        if re.fullmatch(r"_(?!_|asdict|replace)\w+", node.attr)
        and ast.unparse(node.value) not in ("self", "cls", "super()")
    ]
    assert len(uses) <= 15, uses


def test_a_folder_is_reached_through_its_interface():
    """`io` has a module for each format, and the autoencoders train with PyTorch's modules."""
    for path, node in nodes(ast.ImportFrom):
        if node.level == len(path.parts) > 1 and "." in (node.module or ""):
            folder = node.module.partition(".")[0]
            allowed = folder in ("io", "experiments") or (folder, path.parts[1]) == (
                "training",
                "baselines",
            )
            assert allowed, f"{path}:{node.lineno}"


def test_no_folder_below_the_problems_names_one_or_probes_for_its_attributes():
    above = ("problems", "play", "experiments", "cli", "__init__.py")
    classes = {node.name for path, node in nodes(ast.ClassDef) if path.parts[0] == "problems"}
    assert {"Solid", "System", "Problem"} <= classes
    named = [
        f"{path}:{node.lineno}"
        for path, node in nodes(ast.Name | ast.Attribute | ast.Call)
        if path.parts[0] not in above
        and (
            getattr(node, "id", getattr(node, "attr", None)) in classes
            or re.match(r"(get|has)attr\([\w.]*(problem|body|system)\b", ast.unparse(node))
        )
    ]
    assert not named


def test_a_native_folder_includes_only_those_below_it():
    sources = [path for path in (ROOT / "csrc").rglob("*.*") if path.suffix != ".cmake"]
    assert {path.parent.name for path in sources} == set(NATIVE_LAYERS)
    for path in sources:
        for folder in re.findall(r'#include "(\w+)/', path.read_text("utf-8")):
            assert NATIVE_LAYERS.index(folder) <= NATIVE_LAYERS.index(path.parent.name), path
