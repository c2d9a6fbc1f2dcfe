"""Centres and axes of one joint, from the poses of the distal segment in the proximal one."""
