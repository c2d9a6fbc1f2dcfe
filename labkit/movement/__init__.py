"""Gait on arrays: events, cycles, the foot's load, and the joints' moments."""
