"""The key points of markerless systems, which are joint centres and not markers on the skin."""

from collections.abc import Mapping, Sequence

import numpy as np

from labkit.proposal._landmarks import CENTRES, Places, joint_centres, named_landmarks, placed_landmarks
from labkit.proposal._segments import Evidence
from labkit.proposal._stance import FOOT_LEVEL, HIP_LEVEL
from labkit.proposal.names import last_word

_WIDEST_HIP = 0.15
"""A hip centre is nearer to the midline than this share of the ASIS's height, and a trochanter is further."""
_AT_A_CENTRE = 0.04
_JITTER_MM = 1.5


def keypoint_landmarks(places: Places) -> dict[str, str]:
    """The landmarks of a leg that has one point at each of its joints and none between them; else nothing."""
    line = {name: place for name, place in places.items() if FOOT_LEVEL < place[2] < 0.98 and 0.03 < place[0] < 0.2}
    foot = {name: place for name, place in places.items() if place[2] <= FOOT_LEVEL}
    if len(line) != 2 or not foot:
        return {}
    knee, hip = sorted(line, key=lambda name: line[name][2])
    if not (abs(line[hip][2] - HIP_LEVEL) < 0.08 and line[hip][0] < _WIDEST_HIP and 0.4 < line[knee][2] < 0.6):
        return {}
    ankle = max(foot, key=lambda name: foot[name][2])
    del foot[ankle]
    on_the_foot = named_landmarks(foot, faces=True)
    on_the_foot |= placed_landmarks(foot, on_the_foot)
    ends = {role: on_the_foot[role] for role in ("heel", "toe") if role in on_the_foot}
    return dict(zip(CENTRES, (hip, knee, ankle), strict=True)) | ends


def keypoint_segments(places: Places, landmarks: Mapping[str, str]) -> dict[str, list[str]]:
    """Thigh and shank run from one joint centre to the next."""
    hip, knee, ankle = (landmarks[role] for role in CENTRES)
    foot = [name for name, place in places.items() if place[2] <= FOOT_LEVEL and name != ankle]
    segments = {"thigh": [hip, knee], "shank": [knee, ankle], "foot": foot if len(foot) >= 3 else [ankle, *foot]}
    return {segment: markers for segment, markers in segments.items() if len(markers) >= 2}


def predicted_markers(places: Places, landmarks: Mapping[str, str]) -> Places:
    """Those of a leg that also has key points, if one ending sets their names apart, as in 'r_knee_study'."""
    ending = last_word(landmarks.get("lateral_epicondyle", ""))
    alike = {name: place for name, place in places.items() if ending and last_word(name) == ending}
    return alike if len(alike) > len(places) / 2 else places


def has_keypoints(places: Places, landmarks: Mapping[str, str], evidence: Evidence) -> bool:
    """Whether a leg with markers also has key points, as when the markers were predicted from those.

    Joint centres that were computed from markers keep their distance to some of them. Key points do not.
    """
    others = [name for name in places if name in evidence.tracked]

    def is_keypoint(name: str, centre: Sequence[float]) -> bool:
        if name in landmarks.values() or np.linalg.norm(places[name] - centre) > _AT_A_CENTRE:
            return False
        return all(evidence.slack(name, [other]) > _JITTER_MM for other in others if other != name)

    if not {"medial_epicondyle", "medial_malleolus"} & landmarks.keys():
        return False
    centres = joint_centres(places, landmarks).values()
    return all(any(is_keypoint(name, centre.tolist()) for name in others) for centre in centres)
