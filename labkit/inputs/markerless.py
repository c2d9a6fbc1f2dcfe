"""Tell the output of a markerless system from skin markers, and find the key points that are its joint centres."""

from labkit._types import Side
from labkit.recordings import Trial
from labkit.settings.subject import SubjectSettings

CENTRES = {"hip_centre": "Hip", "knee_centre": "Knee", "ankle_centre": "Ankle"}
"""The landmarks that name a joint centre itself, and what pose estimators call those key points"""
_ONLY_POSE_ESTIMATORS = ("midhip", "chip", "nose", "rbigtoe")
"""A laboratory may call a skin marker RKnee too, but has none of these beside it."""
_ENDINGS = {"_study": "OpenCap", "_4x4": "Theia3D"}
_UNNAMED = "a markerless system"


def markerless_system(settings: SubjectSettings, standing: Trial) -> str | None:
    """The system whose model made the limb's points, as a sentence names it; None for skin markers.

    The study's `markerless` key decides. Without it, the names of the points do.
    """
    if settings.markerless is False:
        return None
    names = [name.casefold() for name in (*standing.markers, *standing.bodies)]
    for ending, system in _ENDINGS.items():
        if any(name.endswith(ending) for name in names):
            return system
    return _UNNAMED if settings.markerless or _has_key_points(standing) else None


def key_point_names(settings: SubjectSettings, standing: Trial, side: Side) -> dict[str, str]:
    """By joint centre, the pose estimator's key point for it, where the limb's settings use that point."""
    used = {marker for segment in settings.segments.values() for marker in segment.markers or ()}
    used |= {landmark.marker for landmark in settings.landmarks.values() if landmark.marker}
    names = {centre: side[0].upper() + joint for centre, joint in CENTRES.items()}
    return {centre: name for centre, name in names.items() if name in used and name in standing.markers}


def _has_key_points(trial: Trial) -> bool:
    names = {trial.markers.short_name(name).casefold() for name in trial.markers}
    joints = {side + joint.casefold() for side in "rl" for joint in CENTRES.values()}
    has_pelvic_markers = any("asi" in name for name in names)
    return joints <= names and not names.isdisjoint(_ONLY_POSE_ESTIMATORS) and not has_pelvic_markers
