"""Real visits, changed as another laboratory would have recorded them, and what a proposal for them must hold."""

import json
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

import labkit
from lab_studies import STUDIES
from labkit import Trial
from labkit.proposal._sample import Sample
from labkit.proposal.contents import contents_of

_SHARED = {"shank": "lateral_epicondyle", "foot": "lateral_malleolus"}
VISITS = [(lab, at) for lab, entries in STUDIES.items() for at in range(len(entries))]


def look_at(trials):
    return contents_of([Sample.of(file, trial) for file, trial in trials.items()], trials.__getitem__)


@cache
def recorded(shared, lab, at):
    """A visit's trials, each file's expected role, and each leg as the study written by hand has it."""
    home, entry = shared / "recordings/labs" / lab, STUDIES[lab][at]
    files = json.loads((home.parent / "expected.json").read_text(encoding="utf-8"))[lab]["files"]
    files = {
        f: each for f, each in files.items() if each.get("person") == entry.get("id") and "forces" not in each["role"]
    }
    files.pop("RBDS001static.txt", None)
    trials = {f: labkit.read_trial(home / f, units="mm" if f.endswith(".txt") else None) for f in files}
    legs = {}
    for side in ("right", "left"):
        own = json.dumps({key: entry.get(side, entry)[key] for key in ("segments", "landmarks")})
        legs[side] = json.loads(own.replace("{S}", side[0].upper()))
    return trials, files, legs


def changed(trials, legs, changes, seed):
    """The trials after `changes` ("names", "axes", "fewer", "computed"), and each real marker's old name."""
    random = np.random.default_rng(seed)
    paths = {file: dict(trial.markers) for file, trial in trials.items()}
    real = list(dict.fromkeys(name for own in paths.values() for name in own))
    if "computed" in changes:
        for own in paths.values():
            own |= _computed(own, legs)
    if "fewer" in changes:
        leg = legs[random.choice(list(legs))]
        lost = random.choice(
            sorted({*leg["landmarks"].values(), *(n for own in leg["segments"].values() for n in own)})
        )
        paths = {file: {name: path for name, path in own.items() if name != lost} for file, own in paths.items()}
        real.remove(lost)
    if "axes" in changes:
        # The floor stays level, but the origin is elsewhere, and the walkway need not follow an axis.
        up = _up(trials, legs)
        turn = Rotation.create_group("O")[random.integers(24)] * Rotation.from_rotvec(random.uniform(0, 7) * up)
        shift = random.uniform(-2000, 2000, 3) * (1 - up * random.integers(2))
        paths = {f: {n: (path + shift) @ turn.as_matrix().T for n, path in own.items()} for f, own in paths.items()}
    names = {name: name for own in paths.values() for name in own}
    if "names" in changes:
        order = random.permutation([name for name in names if not name.startswith("*")]).tolist()
        names = {name: f"M{number}" for number, name in enumerate(order)}
    renamed = {file: {new: own[name] for name, new in names.items() if name in own} for file, own in paths.items()}
    trials = {file: Trial(trials[file].rate, own, start_s=trials[file].start_s) for file, own in renamed.items()}
    return trials, {names[name]: name for name in real if name in names}


def _up(trials, legs):
    asis, heel = (legs["right"]["landmarks"][role] for role in ("right_asis", "heel"))
    markers = next(trial.markers for trial in trials.values() if heel in trial.markers)
    return np.eye(3)[np.abs(np.nanmedian(markers[asis] - markers[heel], axis=0)).argmax()]


def _computed(paths, legs):
    """What a model would add: the middles of pairs, hip centres, and each segment's origin and axes."""
    points = {}
    for side, leg in legs.items():
        marks = {role: paths[name] for role, name in leg["landmarks"].items() if name in paths}
        for bone in ("epicondyle", "malleolus"):
            if {f"lateral_{bone}", f"medial_{bone}"} <= marks.keys():
                points[f"{side}{bone}0"] = (marks[f"lateral_{bone}"] + marks[f"medial_{bone}"]) / 2
        for segment, names in leg["segments"].items():
            own = [paths[name] for name in names if name in paths]
            if len(own) >= 3 and (segment != "pelvis" or side == "right"):
                origin, x = np.mean(own, axis=0), _unit(own[0] - own[1])
                z = _unit(np.cross(x, origin - own[2]))
                points |= {
                    f"V{side}{segment}{at}": origin + 80 * axis for at, axis in enumerate((0, x, np.cross(z, x), z))
                }
                if segment == "pelvis":
                    z = z * np.sign(np.nanmedian(np.sum(z * np.cross(x, own[0] - own[2]), axis=1)))
                    front, back = (own[0] + own[1]) / 2, np.cross(x, z)
                    points |= {f"Vhip{sign}": front + sign * 85 * x + 45 * back - 85 * z for sign in (1, -1)}
    return points


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def wrong_roles(contents, files):
    found = {file: set() for file in files}
    for use in contents.uses:
        found[use.stretch.file] |= set(use.joints or [use.role])
    expected = {file: {each["role"], *each.get("also", ())} for file, each in files.items()}
    return [f"{file} is {sorted(found[file])}" for file in files if found[file] != expected[file]]


def _serves_as_well(role, leg, by_hand, old_names, places):
    """Heel and toe give only the foot's direction, so another marker will do that keeps it within 8°."""
    if old_names.get(leg.landmarks[role]) == by_hand.get(role):
        return True
    places = places | {old: places[new] for new, old in old_names.items() if new in places}
    if role not in ("heel", "toe") or not {"heel", "toe"} <= leg.landmarks.keys():
        return False
    if not {by_hand["heel"], by_hand["toe"]} <= places.keys():  # the marker is lost, and a neighbour stands in
        return places[leg.landmarks[role]][2] < 120
    found, expected = ((places[own["toe"]] - places[own["heel"]])[:2] for own in (leg.landmarks, by_hand))
    return found @ expected > np.cos(np.radians(8)) * np.linalg.norm(found) * np.linalg.norm(expected)


def wrong_markers(contents, legs, old_names):
    """The landmarks and cluster markers that contradict the study written by hand, and what is merely lacking."""
    wrong, lacking = [], []
    found = {leg.side: leg for leg in contents.body.legs}
    for side, by_hand in legs.items():
        if side not in found:
            lacking.append(f"{side} leg")
            continue
        landmarks = {role: old_names.get(name, "a computed point") for role, name in found[side].landmarks.items()}
        for role in {*landmarks, *by_hand["landmarks"]}:
            if role not in landmarks:
                lacking += [f"{side} {role}"] * (by_hand["landmarks"][role] in old_names.values())
            elif not _serves_as_well(role, found[side], by_hand["landmarks"], old_names, contents.body.stance.places):
                wrong.append(f"{side} {role} is {landmarks[role]}")
        other = legs["left" if side == "right" else "right"]["segments"]
        elsewhere = {name for segment in ("thigh", "shank", "foot") for name in other[segment]}
        for segment, expected in by_hand["segments"].items():
            names = [old_names.get(name, "a computed point") for name in found[side].segments.get(segment, ())]
            others = {name for own in by_hand["segments"].values() for name in own} - set(expected)
            barred = {"a computed point", *elsewhere, *others} - {by_hand["landmarks"].get(_SHARED.get(segment))}
            wrong += [f"{side} {segment} has {name}" for name in names if name in barred]
            lacking += [f"{side} {segment}"] * (not names)
    return wrong, lacking
