"""For each analysis, its own figures and 3D scene, gathered in a `View`."""
