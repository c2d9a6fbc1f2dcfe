"""Checks of ground reaction forces and gait events against the movement that the markers show.

A cause is named by trying its correction, and seeing whether the physics then holds.
"""
