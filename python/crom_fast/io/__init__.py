"""One file format a module. Arrays go in and come out; no class from above is known here.

The modules are this folder's interface, since each imports its format's library.
"""
