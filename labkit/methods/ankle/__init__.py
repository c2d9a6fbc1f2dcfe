"""The two-hinge ankle of van den Bogert, Smith and Nigg (1994). Equation numbers are that paper's.

Everything here is in the ankle frame: the standing pose, X lateral, Y forward, Z up, with a left foot mirrored.
"""
