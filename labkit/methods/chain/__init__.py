"""Fit any serial chain of rotations and translations to measured poses (Tesch 2014, chapter 4)."""
