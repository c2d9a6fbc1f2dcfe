"""A ball hip and a two-axis knee from pelvis and shank alone (Tesch 2014). Equation numbers are that thesis's.

Everything here has X forward, Y up and Z lateral, with a left leg mirrored. The pelvis's frame has its origin at
mid-ASIS. The shank's has it at the ankle centre, with Y to the epicondyles' midpoint and Z along their line.
"""
