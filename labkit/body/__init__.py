"""The whole leg in one model, fitted to any movements and weighed against the landmarks.

Everything here is in the standing pose, with X forward, Y up and Z lateral. A left leg is mirrored.
"""
