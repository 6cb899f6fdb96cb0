"""A functional mock-up unit for co-simulation, by FMI 2.0 or 3.0."""

import re
import zipfile
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ..io.writing import writing
from . import runtime
from .package import ADDED_OUTPUTS, Package

_DESCRIPTIONS = {
    "error_estimate": "Of the run so far, relative to its field's variation. NaN if there is none.",
    "trusted": "Whether the run could be checked, and its error seems small.",
}


def write_fmu(package: Package, target: Path, fmi: int, platforms: Iterable[str]) -> None:
    identifier = re.sub(r"^(?=\d)|[^A-Za-z0-9_]", "_", target.stem)
    model, token = package.file(with_decoder=False)
    sources = runtime.sources(fmi)
    compiled = [name for name in sources if name.endswith(".cpp")]
    files = {
        "modelDescription.xml": _text(_description(package, identifier, token, fmi, compiled)),
        "resources/model.bin": model,
        **{f"sources/{name}": content for name, content in sources.items()},
    }
    if fmi == 3:
        files["sources/buildDescription.xml"] = _text(_build_description(identifier, compiled))
    for each in runtime.platforms_of(platforms):
        files[f"binaries/{each.folder(fmi)}/{identifier}{each.suffix}"] = runtime.library(each, fmi)
    with writing(target) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)  # whose date is always the same
            entry.external_attr = 0o100644 << 16  # a plain file, rw-r--r--
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED, 1)


def _text(root: Element) -> bytes:
    indent(root)
    return bytes(tostring(root, "UTF-8", xml_declaration=True))


def _description(
    package: Package, identifier: str, token: str, fmi: int, compiled: list[str]
) -> Element:
    root = Element("fmiModelDescription", fmiVersion=f"{fmi}.0", modelName=identifier)
    root.set("guid" if fmi == 2 else "instantiationToken", token)
    root.set("generationTool", f"crom-fast {version('crom-fast')}")
    state = "FMUstate" if fmi == 2 else "FMUState"
    abilities = [
        "canHandleVariableCommunicationStepSize",
        f"canGetAndSet{state}",
        f"canSerialize{state}",
    ]
    abilities += ["canNotUseMemoryManagementFunctions"] * (fmi == 2)
    kind = SubElement(
        root, "CoSimulation", dict.fromkeys(abilities, "true"), modelIdentifier=identifier
    )
    if fmi == 2:
        files = SubElement(kind, "SourceFiles")
        files.extend(Element("File", name=name) for name in compiled)
    SubElement(SubElement(root, "LogCategories"), "Category", name="logStatusError")
    times = {"startTime": 0.0, "stopTime": package.duration, "stepSize": package.dt}
    SubElement(root, "DefaultExperiment", {name: repr(float(t)) for name, t in times.items()})
    variables = SubElement(root, "ModelVariables")
    variables.extend(
        _variable(fmi, number, *each) for number, each in enumerate(_variables(package, fmi))
    )
    root.append(_structure(package, fmi))
    return root


def _variables(package: Package, fmi: int) -> Iterable[tuple[dict[str, str], dict[str, str]]]:
    """The attributes of each variable and of its type, in the order of the value references."""
    tuning = "tunable" if package.is_tunable else "fixed"
    for causality, variability, listed in (
        ("parameter", tuning, package.parameters),
        ("input", "continuous", package.inputs),
    ):
        for name, *numbers in listed:
            values = zip(("start", "min", "max"), map(repr, map(float, numbers)), strict=True)
            yield {"name": name, "causality": causality, "variability": variability}, dict(values)
    for name in (*package.outputs, *ADDED_OUTPUTS):
        described = {"description": _DESCRIPTIONS[name]} if name in ADDED_OUTPUTS else {}
        variability = "discrete" if name == "trusted" else "continuous"
        yield {"name": name, "causality": "output", "variability": variability} | described, {}
    if fmi == 3:
        name = "time"
        while name in package.names:
            name += "_"
        yield {"name": name, "causality": "independent", "variability": "continuous"}, {}


def _variable(fmi: int, number: int, attributes: dict[str, str], values: dict[str, str]) -> Element:
    kind = "Boolean" if attributes["name"] == "trusted" else "Real" if fmi == 2 else "Float64"
    if fmi == 3:
        return Element(kind, attributes | values, valueReference=str(number))
    variable = Element("ScalarVariable", attributes, valueReference=str(number))
    SubElement(variable, kind, values)
    return variable


def _structure(package: Package, fmi: int) -> Element:
    """An output that does not depend on the inputs at once closes no algebraic loop."""
    structure, first = Element("ModelStructure"), len(package.parameters) + len(package.inputs)
    direct = [*range(len(package.parameters))] * (package.is_tunable and fmi == 3)
    direct += [*range(len(package.parameters), first)] * package.has_feedthrough
    dependencies = " ".join(str(number + (fmi == 2)) for number in direct)
    for kind, more in (("Output", {"dependencies": dependencies}), ("InitialUnknown", {})):
        parent = SubElement(structure, f"{kind}s") if fmi == 2 else structure
        for number in range(first, len(package.names) + len(ADDED_OUTPUTS)):
            place = {"index": str(number + 1)} if fmi == 2 else {"valueReference": str(number)}
            SubElement(parent, "Unknown" if fmi == 2 else kind, place | more)
    return structure


def _build_description(identifier: str, compiled: list[str]) -> Element:
    root = Element("fmiBuildDescription", fmiVersion="3.0")
    configuration = SubElement(root, "BuildConfiguration", modelIdentifier=identifier)
    files = SubElement(configuration, "SourceFileSet", language="C++17")
    files.extend(Element("SourceFile", name=name) for name in compiled)
    SubElement(files, "IncludeDirectory", name=".")
    return root
