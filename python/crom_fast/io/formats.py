"""The reader for each kind of file. Its library is imported only when it is needed."""

import importlib
import re
from pathlib import Path

from ..base import InputError
from .comsol_file import is_comsol
from .files import head_of
from .frame_folder import is_frame
from .indexes import CONTAINERS
from .results import Choice, Results

_XML = (".vtu", ".vti", ".vtp", ".vtr", ".vts", *CONTAINERS)
_EXODUS = (".e", ".exo", ".ex2", ".exii")
_XDMF, _VTKHDF = (".xdmf", ".xmf"), (".vtkhdf", ".hdf")
_NETCDF, _HDF5, _TABLES = (".nc", ".nc4", ".cdf"), (".h5", ".hdf5"), (".csv", ".tsv")
_TECPLOT, _MED = (".tec", ".tp", ".dat"), (".med", ".rmed")
_OPENERS = {
    _XML: "vtk_file.open_xml",
    (".vtk",): "vtk_file.open_legacy",
    _VTKHDF: "vtk_file.open_hdf",
    _EXODUS: "exodus_file.open_exodus",
    _XDMF: "xdmf_reader.open_xdmf",
    _NETCDF: "netcdf_file.open_netcdf",
    (".mat",): "matlab_file.open_matlab",
    _TABLES: "csv_file.open_csv",
    (".cgns",): "closed_solvers.open_cgns",
    (".case", ".encas"): "closed_solvers.open_ensight",
    _TECPLOT: "tecplot_file.open_tecplot",
    (".frd",): "calculix_file.open_calculix",
    (".rst", ".rth", ".rmg"): "ansys_file.open_ansys",
    _MED: "med_file.open_med",
}
FLUENT_DATA = re.compile(r".*\.dat\.h5", re.IGNORECASE)
# These are known by their whole names.
_BY_NAME = {
    r".*\.(cas|cas\.h5|dat\.h5)": "fluent_file.open_fluent",
    r".*d3plot\d*": "closed_solvers.open_ls_dyna",
    r".*\.nek5000|.*0\.f\d{5}": "closed_solvers.open_nek5000",
}
FIRST_FILE = re.compile(r".*(d3plot|\.nek5000)|.*0\.f0000[01]", re.IGNORECASE)
"""Of the many that one run has."""
# Each is named, with what to do in that program.
_CLOSED = {
    ".odb": "only Abaqus reads an ODB file. Convert it to VTK's format, with a script in Abaqus.",
    ".bp": "ADIOS2's format is not read. Write XDMF or VTK's format.",
    ".mph .mphbin": "only COMSOL reads its models. Choose Results > Export > Data, as a "
    "spreadsheet or as VTU.",
    ".plt .szplt": "Tecplot's binary files are not read. Choose File > Write Data > ASCII.",
    ".sim .simh .ccm": "only STAR-CCM+ reads this. Choose File > Export, as EnSight Gold or CGNS.",
    ".res .trn": "CFX's results are not read. In its Solver Manager, choose Tools > Export, as "
    "CGNS or EnSight.",
    ".op2 .xdb .h3d": "this format of Nastran's or OptiStruct's is not read. Export EnSight or VTK "
    "from your post-processor.",
    ".wbpj .mechdb": "an Ansys project holds no results. Name its file.rst or file.rth.",
    ".gz": "it is compressed. Unpack it, or in Fluent write .cas.h5 and .dat.h5.",
}
EXODUS_NAME = re.compile(r"(.*\.e(?:xo)?(?:-s\d+)?)(?:\.(\d+)\.\d+)?", re.IGNORECASE)
"""A later mesh adds -s002, and process 1 of 4 adds .4.1."""
FRAMES = (*_XML, ".vtk", *_TABLES)
"""A file of these is usually one frame of a series."""
FRAMES_OR_RUNS = (*_XDMF, *_VTKHDF, ".cgns", *_TECPLOT)
KINDS_IN_A_FOLDER = (
    (*_XML, ".vtk"),
    (*_XDMF, *_EXODUS, *_VTKHDF),
    (*_NETCDF, ".mat", ".npz", *_HDF5),
    _TABLES,
    (".case", ".encas", ".cgns", ".frd", *_MED, ".cas", ".tec"),
    (".rst", ".rth"),
)


def open_results(source: Path, choice: Choice) -> Results:
    for suffixes, advice in _CLOSED.items():
        if source.suffix.lower() in suffixes.split():
            raise InputError(advice)
    module, name = _opener(source).split(".")
    opener = getattr(importlib.import_module(f".{module}", __package__), name)
    found: Results = opener(source, choice)
    return found


def _opener(source: Path) -> str:
    """The reader's module and function, by the file's content, its whole name, or its suffix."""
    if source.is_dir():
        return "openfoam_case.open_case"
    if (suffix := source.suffix.lower()) in (*_TABLES, ".txt", ".dat"):
        if is_comsol(head := head_of(source, 512)):
            return "comsol_file.open_comsol"
        if suffix == ".dat" and head.lstrip().startswith(b"("):
            return "fluent_file.open_fluent"
    if EXODUS_NAME.fullmatch(source.name):
        return _OPENERS[_EXODUS]
    if is_frame(source):
        return "frame_folder.open_frame"
    for pattern, opener in _BY_NAME.items():
        if re.fullmatch(pattern, source.name, re.IGNORECASE):
            return opener
    by_suffix = (opener for suffixes, opener in _OPENERS.items() if suffix in suffixes)
    return next(by_suffix, "hdf5_file.open_hdf5")
