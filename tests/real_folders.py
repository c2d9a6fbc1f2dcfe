"""Studies of the real folders as one would write them from their documentation. {S} is the side's letter."""

_GAIT_MODEL = {
    "pelvis": "RASI LASI RPSI LPSI",
    "thigh": "{S}THI {S}KNE",
    "shank": "{S}TIB {S}ANK",
    "foot": "{S}HEE {S}TOE",
    "static": "static.c3d",
    "walks": "walk.c3d",
}
_LEG_LANDMARKS = ["lateral_epicondyle", "medial_epicondyle", "lateral_malleolus", "medial_malleolus", "heel", "toe"]
BY_HAND = {
    "shod-ankles": {
        "pelvis": "R_Asis L_Asis Sacral",
        "thigh": "{S}_Thigh_Superior {S}_Thigh_Inferior {S}_Thigh_Lateral",
        "shank": "{S}_Shank_Superior {S}_Shank_Inferior {S}_Shank_Lateral",
        "foot": "{S}_Heel {S}_Midfoot_Superior {S}_Midfoot_Lateral",
        "landmarks": "_Knee_Lateral _Knee_Medial _Ankle_Lateral _Ankle_Medial _Heel _Toe",
        "static": "StaticTrial02_markers.trc",
        "movements": "{Side}Hip_markers.trc {S}KneeTrial_markers_jmp.trc {S}AnkleTrial_markers_jmp.trc",
        "walks": "GaitTrial_markers_jmp.trc",
    },
    "vicon-both-legs": {
        "pelvis": "RASI LASI RPSI LPSI",
        "thigh": "{S}THI {S}THIB {S}THID",
        "shank": "{S}TIB {S}TIBF {S}TIBD",
        "foot": "{S}HEE {S}NAV {S}TOE5",
        "landmarks": "KNE KNEM ANK ANKM HEE TOE",
        "static": "Test_func_anat.c3d",
        "movements": "Test_func_{s}hip.c3d Test_func_{s}knee.c3d Test_func_{s}ankle.c3d",
    },
    "qualisys-hip-knee": {
        "pelvis": "RASIS LASIS RPSIS LPSIS",
        "thigh": "{S}THI1 {S}THI2 {S}THI3",
        "shank": "{S}LEG1 {S}LEG2 {S}LEG3",
        "foot": "{S}CAL {S}MFH1 {S}MFH5",
        "landmarks": "LFE MFE LM SPH CAL TT2",
        "static": "anat_pose_ECH.c3d",
        "right movements": "right_hip.c3d right_knee.c3d",
    },
    "gait/clinic-a": _GAIT_MODEL | {"landmarks": "KNE KNEMED ANK MED HEE TOE"},
    "gait/clinic-b": _GAIT_MODEL | {"landmarks": "KNE MKN ANK MED HEE TOE"},
    "gait/clinic-c": _GAIT_MODEL | {"landmarks": "KNE - ANK MED HEE TOE", "walks": "walk.c3d walk_two_plates.c3d"},
    "gait/overground-opensim": _GAIT_MODEL
    | {
        "shank": "{S}HFB {S}TUB {S}SHN {S}ANK",
        "foot": "{S}HEE {S}P5M {S}P1M {S}D5M",
        "landmarks": "KNE MFC ANK MMA HEE TOE",
    },
    "gait/treadmill-opensim": {
        "pelvis": "R.ASIS L.ASIS V.Sacral",
        "thigh": "{S}.Thigh.Upper {S}.Thigh.Front {S}.Thigh.Rear",
        "shank": "{S}.Shank.Upper {S}.Shank.Front {S}.Shank.Rear",
        "foot": "{S}.Heel {S}.Midfoot.Sup {S}.Midfoot.Lat",
        "landmarks": ".Knee.Lat .Knee.Med .Ankle.Lat .Ankle.Med .Heel .Toe.Tip",
        "static": "static.trc",
        "walks": "walk.trc",
    },
}


def limb_by_hand(folder, side):
    """A study entry with paths from the folder, and under 'walks' its walking trials."""
    letter = side[0].upper()

    def names(key):
        text = BY_HAND[folder].get(f"{side} {key}", BY_HAND[folder].get(key, ""))
        return text.format(S=letter, s=side[0], Side=side.title()).split()

    pelvis = names("pelvis")
    roles = ["right_asis", "left_asis", *(["sacrum"] if len(pelvis) == 3 else ["right_psis", "left_psis"])]
    on_leg = {role: letter + name for role, name in zip(_LEG_LANDMARKS, names("landmarks"), strict=True) if name != "-"}
    return {
        "id": side,
        "side": side,
        "static": names("static")[0],
        "segments": {segment: names(segment) for segment in ("pelvis", "thigh", "shank", "foot")},
        "landmarks": dict(zip(roles, pelvis, strict=True)) | on_leg,
        "leg": {"trials": names("movements")},
        "walks": names("walks"),
    }
