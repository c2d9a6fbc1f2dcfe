"""Reading and editing OpenSim models, without OpenSim. Lengths are millimetres here, and metres in the file.

The `opensim` package is large, and rewrites a whole file when it saves one.
"""
