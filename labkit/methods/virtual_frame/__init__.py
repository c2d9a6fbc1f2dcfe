"""Probed points, and angles in the frame that three of them make (Pontius and Kim 2021)."""
