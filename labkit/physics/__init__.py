"""Checks of a result against physics, on arrays. The proposal and the analyses share them."""
