"""A trial and a fitted leg into kinematics, ground reaction forces, moments, events and cycles, on arrays alone."""
