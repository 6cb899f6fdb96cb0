"""Runs fTetWild (Hu et al., 2020) on the arrays in a file of the working folder.

This is a script with a process of its own: the library brings a second OpenMP runtime, writes into
the working folder, and can be stopped in no other way. Its arguments are libraries to load first.
"""

import ctypes
import sys
from types import ModuleType

import numpy as np

if __name__ == "__main__":
    for library in sys.argv[1:]:
        ctypes.CDLL(library, ctypes.RTLD_GLOBAL)
    # It imports PyVista, and with that all of VTK, for an accessor that we do not use.
    sys.modules["pyvista"] = ModuleType("pyvista")
    from pytetwild import tetrahedralize

    given = np.load("surface.npz")
    points, tets = tetrahedralize(
        given["vertices"],
        given["triangles"].astype(np.int32),
        edge_length_abs=float(given["edge"]),
        epsilon=float(given["envelope"]),
        stop_energy=8,
        num_opt_iter=20,
        num_threads=1,  # more would give another mesh each time
    )
    np.savez("volume.npz", points=points, tets=tets)
