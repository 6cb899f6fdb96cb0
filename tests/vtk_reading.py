"""Opens an export with VTK, as ParaView would."""

from xml.etree import ElementTree as ET

from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOGeometry import vtkGLTFReader
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader


def gltf_points(path, time):
    """Those of its first part, as its animation has them then."""
    reader = vtkGLTFReader()
    reader.SetFileName(str(path))
    reader.SetFrameRate(0)
    reader.UpdateInformation()
    reader.EnableAnimation(0)
    reader.UpdateTimeStep(time)
    parts = reader.GetOutput().NewIterator()
    parts.InitTraversal()
    return vtk_to_numpy(parts.GetCurrentDataObject().GetPoints().GetData()).copy()


def frame_of(path, time):
    if path.suffix == ".pvd":  # only ParaView itself has a reader for the index
        sets = ET.parse(path).iter("DataSet")
        (path,) = [
            path.parent / own.get("file") for own in sets if float(own.get("timestep")) == time
        ]
    reader = vtkXdmfReader() if path.suffix == ".xdmf" else vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.UpdateTimeStep(time)
    data = reader.GetOutputDataObject(0)
    while data.IsA("vtkMultiBlockDataSet"):
        data = data.GetBlock(0)
    return data
