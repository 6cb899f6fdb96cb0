"""The reader for each kind of file. Its library is imported only when it is needed."""

import importlib
import re
from pathlib import Path

from ..base import InputError
from .frame_folder import is_frame
from .indexes import CONTAINERS
from .results import Choice, Results

_XML = (".vtu", ".vti", ".vtp", ".vtr", ".vts", *CONTAINERS)
_EXODUS = (".e", ".exo", ".ex2", ".exii")
_XDMF, _VTKHDF = (".xdmf", ".xmf"), (".vtkhdf", ".hdf")
_NETCDF, _HDF5, _TABLES = (".nc", ".nc4", ".cdf"), (".h5", ".hdf5"), (".csv", ".tsv")
_OPENERS = {
    _XML: "vtk_file.open_xml",
    (".vtk",): "vtk_file.open_legacy",
    _VTKHDF: "vtk_file.open_hdf",
    _EXODUS: "exodus_file.open_exodus",
    _XDMF: "xdmf_reader.open_xdmf",
    _NETCDF: "netcdf_file.open_netcdf",
    (".mat",): "matlab_file.open_matlab",
    _TABLES: "csv_file.open_csv",
}
_CLOSED = {
    ".odb": "only Abaqus reads an ODB file. Convert it to VTK's format, with a script in Abaqus.",
    ".frd": "CalculiX's FRD format is not read. Convert it with ccx2paraview.",
    ".bp": "ADIOS2's format is not read. Write XDMF or VTK's format.",
}

EXODUS_NAME = re.compile(r"(.*\.e(?:xo)?(?:-s\d+)?)(?:\.(\d+)\.\d+)?", re.IGNORECASE)
"""A later mesh adds -s002, and process 1 of 4 adds .4.1."""
FRAMES = (*_XML, ".vtk", *_TABLES)
"""A file of these is usually one frame of a series."""
FRAMES_OR_RUNS = (*_XDMF, *_VTKHDF)
KINDS_IN_A_FOLDER = (
    (*_XML, ".vtk"),
    (*_XDMF, *_EXODUS, *_VTKHDF),
    (*_NETCDF, ".mat", ".npz", *_HDF5),
    _TABLES,
)


def open_results(source: Path, choice: Choice) -> Results:
    suffix = source.suffix.lower()
    if suffix in _CLOSED:
        raise InputError(_CLOSED[suffix])
    opener = next((own for suffixes, own in _OPENERS.items() if suffix in suffixes), None)
    if source.is_dir():
        opener = "openfoam_case.open_case"
    elif EXODUS_NAME.fullmatch(source.name):
        opener = _OPENERS[_EXODUS]
    elif is_frame(source):
        opener = "frame_folder.open_frame"
    module, name = (opener or "hdf5_file.open_hdf5").split(".")
    found: Results = getattr(importlib.import_module(f".{module}", __package__), name)(
        source, choice
    )
    return found
