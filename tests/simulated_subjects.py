"""Seeded subjects with known joints, run through whole analyses, to see how often the intervals hold the truth.

Each function returns, by quantity, the estimate's error and its interval's half-width.
"""

from dataclasses import replace

import numpy as np

import labkit
from labkit.fits import score
from labkit.poses import fit_poses, harrington_hip_centre, relative_pose
from labkit.simulate import (
    SimulatedAnkle,
    SimulatedGoniometer,
    SimulatedLeg,
    SimulatedPerson,
    ankle_movements,
    leg_movements,
)
from support import ANGLES, angle_between, simulated_leg, simulated_person, stacked, subject_of

INMAN_MEAN, INMAN_SD = np.array([42, 23, 8, 6]), np.array([9, 11, 4, 7])
SKINS = {
    "paper-sized": {"skin_mm": 1.5},
    "calibrated": {"skin_mm": 3.0, "skin_shape": "calibrated"},
    "twice as much": {"skin_mm": 3.0},
    "another shape": {"skin_mm": 1.5, "skin_shape": "wavy"},
    "rigid plates": {"skin_mm": 1.5, "skin_shape": "plate"},
}
NOISE_MM = 0.5
CHILDREN, GROWN, ALL_SIZES = (0.55, 0.8), (0.8, 1.15), (0.55, 1.15)
"""Shares of an adult's leg length: from a four-year-old to a ten-year-old, and from there to a tall adult."""


def missed(estimate, truth):
    return estimate.value - truth, (estimate.high - estimate.low) / 2


def missed_region(region, offset):
    """The offset's length and the region's radius in that direction."""
    semi_axes = region.semi_axes()[: 2 if region.is_axis else 3]
    lengths = np.linalg.norm(semi_axes, axis=1)
    along = semi_axes @ offset / lengths
    distance = np.linalg.norm(along) * (np.degrees(1) if region.is_axis else 1)
    return distance, distance / np.linalg.norm(along / lengths)


def ankle(folder, seed, skin, truth=None):
    random = np.random.default_rng([1, seed])
    truth = random.normal(INMAN_MEAN, INMAN_SD) if truth is None else truth
    simulated = SimulatedAnkle(*truth, axis_gap=12, skin_seed=seed, **skin)
    labkit.write_c3d(simulated.standing(noise_mm=NOISE_MM, seed=seed), folder / "standing.c3d")
    angles = np.vstack(list(ankle_movements(25).values()))
    labkit.write_c3d(simulated.record(angles, rate=25, noise_mm=NOISE_MM, seed=seed + 1), folder / "move.c3d")
    entry = {
        "id": "S",
        "side": "right",
        "static": "standing.c3d",
        "forward": "y",
        "segments": {"shank": list(simulated.SHANK), "foot": list(simulated.FOOT)},
        "ankle": {"trials": "move.c3d", "lowpass_hz": 0},
    }
    found = subject_of(folder, entry).analyse("ankle").values
    rows = {name: missed(found[f"{name}_deg"], true) for name, true in zip(ANGLES, truth, strict=True)}
    rows["axis_gap"] = missed(found["axis_gap_mm"], 12)
    return rows | {
        f"{n}, data only": missed(found[f"{n}_data_only_deg"], t) for n, t in zip(ANGLES, truth, strict=True)
    }


def _leg(folder, seed, skin, screw_home=0):
    random = np.random.default_rng([2, seed])
    leg = SimulatedLeg(*random.normal([-48, -88, 90, 410, -3, 0], [7, 7, 6, 25, 2, 5]), skin_seed=seed, **skin)
    leg = replace(leg, screw_home=screw_home)
    moves = leg_movements(15)
    return leg, simulated_leg(
        folder, leg, {name: moves[name] for name in ("star_arc", "pedalling", "knee_bend")}, NOISE_MM, seed
    )


def _hip(result, leg):
    return {
        name: missed(result.values[f"{name}_mm"], getattr(leg, name))
        for name in ("hip_forward", "hip_up", "hip_lateral")
    }


def _knee(result, leg):
    truth = leg.joints()
    return {
        "knee_centre": missed_region(
            result.regions["knee_centre"], result.points["knee_centre"] - truth["knee_centre"]
        ),
        "knee_axis": missed_region(result.regions["knee"], result.axes["knee"].direction - truth["knee_axis"]),
    }


def functional(folder, seed, skin, hip="score", knee="sara"):
    leg, entry = _leg(folder, seed, skin)
    joints = {"hip": ("star_arc.c3d", hip), "knee": ("knee_bend.c3d", knee)}
    entry["functional"] = {
        name: {"trials": file, "method": method, "triples": 20_000 if method == "schwartz" else 100}
        for name, (file, method) in joints.items()
    }
    result = subject_of(folder, entry).analyse("functional")
    return _hip(result, leg) | _knee(result, leg)


def hip_knee(folder, seed, skin, screw_home=0):
    leg, entry = _leg(folder, seed, skin, screw_home)
    del entry["segments"]["thigh"]
    result = subject_of(folder, entry | {"hip_knee": {"trials": ["star_arc.c3d", "pedalling.c3d"]}}).analyse("hip_knee")
    own = {"femur_length": "femur_length_mm", "knee_axis_tilt": "knee_axis_tilt_deg"}
    return (
        _hip(result, leg)
        | {n: missed(result.values[key], getattr(leg, n)) for n, key in own.items()}
        | _knee(result, leg)
    )


def leg(folder, seed, skin, sds=None, sizes=(1, 1), calibrated=True, **person):
    """`skin` is a share of what the bone-level recordings show, and the person's size lies between the two `sizes`.

    Also has the hips of SCoRE and of Harrington's regression.
    """
    person, side = SimulatedPerson.drawn(seed, sds=sds, skin=skin, **person), ("right", "left")[seed % 2]
    person = person.scaled(np.random.default_rng([4, seed]).uniform(*sizes))
    entry = simulated_person(folder, person, side, NOISE_MM, rate=10, movements=None if calibrated else {})
    result = subject_of(folder, entry).analyse("leg")
    points, axes = person.points(side), person.axes(side)
    rows = {name: missed_region(result.regions[name], result.points[name] - true) for name, true in points.items()}
    for name, (_, true) in axes.items():
        found = result.axes[name].direction
        rows[f"{name}_axis"] = missed_region(result.regions[name], found * np.sign(found @ true) - true)
    anatomy = getattr(person, side)
    rows |= {name: missed(result.values[f"{name}_deg"], getattr(anatomy, name)) for name in ANGLES}
    rows["axis_gap"] = missed(result.values["axis_gap_mm"], anatomy.axis_gap)
    rows |= {
        name: missed(result.values[f"{name}_mm"], getattr(person, name)) for name in ("femur_length", "tibia_length")
    }
    if calibrated and person.marker_set == "clusters":
        track = next(track for track in result.tracks if track.name == "star_arc.c3d")
        still = {name: stacked(person.standing(1), names)[0] for name, names in entry["segments"].items()}
        poses = (fit_poses(still[name], track.points[name]).lab_from_segment for name in ("pelvis", "thigh"))
        rows["SCoRE's hip"] = np.linalg.norm(score(relative_pose(*poses)).point - points["hip_centre"]), np.nan
    bare = replace(person, marker_diameter_mm=0).standing(1).markers
    harrington = harrington_hip_centre(bare["RASI"][0], bare["LASI"][0], (bare["RPSI"][0] + bare["LPSI"][0]) / 2, side)
    return rows | {"Harrington's hip": (np.linalg.norm(harrington - points["hip_centre"]), np.nan)}


def virtual_frame(folder, seed, _):
    """Each point is touched with the SD of 2 mm that the intervals assume by default."""
    errors, names = np.random.default_rng([3, seed]).normal(0, 2, (3, 3)), ["front", "back", "top"]
    rig, exact = SimulatedGoniometer(misplaced_mm=errors, sway_deg=3), SimulatedGoniometer().points()
    swing = rig.record(30 * np.sin(np.linspace(0, 2 * np.pi, 101)), seed + 2)
    for name, trial in {"neutral": rig.standing(seed), "probing": rig.probing(seed + 1), "move": swing}.items():
        labkit.write_c3d(trial, folder / f"{name}.c3d")
    entry = {
        "id": "S",
        "static": "neutral.c3d",
        "segments": {"bar": list(rig.BAR), "arm": list(rig.ARM)},
        "probe": {"markers": list(rig.PROBE), "tip": list(rig.TIP)},
        "landmarks": {n: {"probe_trial": "probing.c3d", "segment": "bar", "touch": t} for t, n in enumerate(names, 1)},
        "virtual_frame": {"proximal": "bar", "distal": "arm", "points": names, "trials": "move.c3d"},
    }
    result = subject_of(folder, entry).analyse("virtual_frame")
    assert angle_between(result.axes["x"].direction, [1, 0, 0]) < 20
    return {
        "probed_point": missed_region(result.regions["front"], result.points["front"] - exact[0]),
        "x_axis": missed_region(result.regions["x"], result.axes["x"].direction - [1, 0, 0]),
        "y_axis": missed_region(result.regions["y"], result.axes["y"].direction - [0, 0, 1]),
        "x_range": missed(result.values["x_range_deg"], 60),
        "y_range": missed(result.values["y_range_deg"], 0),
    }


def survey(analysis, folder, seeds, skin, **options):
    """By quantity: the share of intervals that hold the truth, the RMS error, the mean half-width, and the bias."""
    rows = [analysis(folder, seed, skin, **options) for seed in seeds]
    table = {}
    for name in rows[0]:
        errors, widths = np.transpose([row[name] for row in rows])
        table[name] = {
            "held": np.mean(np.abs(errors) <= widths),
            "rms": np.sqrt(np.mean(errors**2)),
            "half_width": np.mean(widths),
            "bias": np.mean(errors),
        }
    return table


def against_the_data_alone(table):
    """The anatomical model's RMS error over the four angles, as a share of the 12-parameter model's."""
    return np.linalg.norm([table[n]["rms"] for n in ANGLES]) / np.linalg.norm(
        [table[f"{n}, data only"]["rms"] for n in ANGLES]
    )
