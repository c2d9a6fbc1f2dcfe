"""Study entries for whole visits."""


def both_legs(visit_id, right, left, name="walk", activity="walking", **keys):
    """One entry with side = "both" from two limbs' entries. Their `gait` table becomes the movement `name`."""
    shared = ("person", "static", "measures")
    apart = ("id", "side", "gait", *shared)
    entry = {"id": visit_id, "side": "both"} | {key: right[key] for key in shared if key in right}
    for side, limb in (("right", right), ("left", left)):
        entry[side] = {key: value for key, value in limb.items() if key not in apart}
    if "gait" in right:
        entry["movements"] = {name: {"activity": activity, **right["gait"]}}
    return entry | keys
