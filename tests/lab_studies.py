"""A study for each folder of `recordings/labs`, written from the folder's own description."""

import tomlkit

import labkit

_ROLES = ("lateral_epicondyle", "medial_epicondyle", "lateral_malleolus", "medial_malleolus", "heel", "toe")


def markers(pelvis, thigh, shank, foot, landmarks):
    """From names parted by spaces. The pelvis leads with both ASIS, then both PSIS or the sacrum; '-' is no marker."""
    behind = ("sacrum",) if len(pelvis.split()) == 3 else ("right_psis", "left_psis")
    roles = dict(zip(("right_asis", "left_asis", *behind), pelvis.split(), strict=False))
    roles |= {role: name for role, name in zip(_ROLES, landmarks.split(), strict=True) if name != "-"}
    segments = {"pelvis": pelvis, "thigh": thigh, "shank": shank, "foot": foot}
    return {"segments": {name: names.split() for name, names in segments.items()}, "landmarks": roles}


def movement(activity, *trials, **more):
    return {"activity": activity, "trials": list(trials), **more}


def _opencap(name, folder="MarkerData"):
    return {"file": f"{folder}/{name}.trc", "forces": f"ID/{name}_grf.mot"}


def _by_side(template, right="R", left="L"):
    """For names whose sign of the side is not simply R or L."""
    return {
        side: markers(*(part.replace("{S}", sign) for part in template))
        for side, sign in (("right", right), ("left", left))
    }


PLUG_IN_GAIT = markers(
    "RASI LASI RPSI LPSI", "{S}THI {S}KNE", "{S}TIB {S}ANK", "{S}HEE {S}TOE", "{S}KNE - {S}ANK - {S}HEE {S}TOE"
)
_CUSTOM = markers(
    "RFWT LFWT RBWT LBWT",
    "{S}KNE {S}KNI",
    "{S}KNE {S}ANE {S}ANI",
    "{S}HEE {S}TAR {S}TARI",
    "{S}KNE {S}KNI {S}ANE {S}ANI {S}HEE {S}TOE",
)
_OXFORD = markers(
    "RASI LASI SACR",
    "{S}THI {S}KNE",
    "{S}HFB {S}TUB {S}SHN {S}ANK",
    "{S}HEE {S}LCA {S}STL {S}TOE",
    "{S}KNE - {S}ANK {S}MMA {S}HEE {S}TOE",
)
_RIZZOLI_LANDMARKS = "{S}.Knee {S}.Knee.Medial {S}.Ankle {S}.Ankle.Medial"
_PLATE_OF_FOUR = " ".join(f"{{S}}.SEGMENT.{row}.{end}" for row in ("Top", "Bottom") for end in ("Lateral", "Medial"))
_CHILDREN = {"HC002D": ("02", "06", "25"), "HC036A": ("01", "10", "23"), "HC039A": ("01", "17", "31")}

STUDIES = {
    "bts-walk": [
        {
            "static": "Static1.c3d",
            **markers(
                "RASIS LASIS RPSIS LPSIS",
                "{S}GT {S}LE {S}ME",
                "{S}HF {S}TT {S}LM {S}MM",
                "{S}CA {S}VMH {S}IMH",
                "{S}LE {S}ME {S}LM {S}MM {S}CA {S}IIT",
            ),
            "movements": {"walk": movement("walking", "Walking*.c3d")},
        }
    ],
    "child-cerebral-palsy": [
        {"static": "static.c3d", **PLUG_IN_GAIT, "movements": {"walk": movement("walking", "task.c3d")}}
    ],
    "child-walk": [
        {
            "id": child,
            "static": f"{child}/Static/{child}{static}.c3d",
            **_OXFORD,
            "movements": {
                "straight": movement("walking", f"{child}/Straight/{child}{straight}.c3d"),
                "turn": movement("walking", f"{child}/Turn/{child}{turn}.c3d", keep_turns=True),
            },
        }
        for child, (static, straight, turn) in _CHILDREN.items()
    ],
    "cycling": [{**_CUSTOM, "movements": {"pedal": movement("cycling", "SUBJ_Fin_125HzModif.c3d")}}],
    "knee-implant": [
        {
            "static": "s1_staticfor.c3d",
            "measures": {"mass_kg": 66.7},
            **markers(
                "RAsis LAsis RPsis LPsis",
                "{S}ThighSuperior {S}ThighInferior {S}ThighLateral",
                "{S}ShankSuperior {S}ShankInferior {S}ShankLateral",
                "{S}Heel {S}MidfootSuperior {S}MidfootLateral {S}Toe",
                "{S}KneeLateral {S}KneeMedial {S}AnkleLateral {S}AnkleMedial {S}Heel {S}Toe",
            ),
            "leg": {"trials": ["s1_hip_{s}star1.c3d"]},
            "movements": {"walk": movement("walking", "s1_ngait_og1.c3d")},
        }
    ],
    "run-speeds": [
        {
            "static": "RBDS001static.c3d",
            "measures": {"mass_kg": 62},
            **markers(
                "R.ASIS L.ASIS R.PSIS L.PSIS",
                _PLATE_OF_FOUR.replace("SEGMENT", "Thigh"),
                _PLATE_OF_FOUR.replace("SEGMENT", "Shank"),
                "{S}.Heel.Top {S}.Heel.Bottom {S}.Heel.Lateral {S}.MT1 {S}.MT5",
                f"{_RIZZOLI_LANDMARKS} {{S}}.Heel.Bottom {{S}}.MT2",
            ),
            "mend": {"*run*": {"exchange": ["R.MT1", "R.MT5"]}},
            "movements": {
                "slow": movement(
                    "running",
                    {"file": "RBDS001runT25markers.txt", "units": "mm", "forces": "RBDS001runT25forces.txt"},
                ),
                "fast": movement("running", "RBDS001runT35.c3d"),
            },
        }
    ],
    "sidestep": [{**_CUSTOM, "movements": {"cut": movement("cut", "ChgtDirection04.c3d")}}],
    "sprint": [
        {
            "static": "static_1.c3d",
            **PLUG_IN_GAIT,
            "movements": {"walk": movement("walking", "walking_1.c3d"), "sprint": movement("running", "sprint_1.c3d")},
        }
    ],
    "stairs-pig": [
        {"static": "Static_trial.c3d", **PLUG_IN_GAIT, "movements": {"down": movement("stairs", "Movement_trial.c3d")}}
    ],
    "star-arcs-unnamed": [
        {
            **markers(
                "RASI LASI RPSI LPSI",
                "{S}TH1 {S}TH2 {S}TH3 {S}TH4",
                "{S}SH1 {S}SH2 {S}SH3 {S}SH4",
                "{S}CAL {S}MT5 {S}CUN {S}TOE",
                "{S}LKN {S}MKN {S}LAK {S}MAK {S}CAL {S}TOE",
            ),
            "static": {"file": "2022_01_0401.c3d", "start_s": 9.4, "end_s": 9.6},
            "leg": {"trials": [{"file": "2022_01_0401.c3d", "start_s": 9.8, "end_s": 40.3}]},
            "mend": {
                "2022_01_0403.c3d": {"exchange": {"markers": ["LTH1", "LTH2"], "frames": "1-194, 802-904, 937-2356"}}
            },
            "movements": {"walk": movement("walking", "2022_01_0403.c3d")},
        }
    ],
    "treadmill-run": [
        {
            "static": "subject02_static.trc",
            "measures": {"mass_kg": 65.9},
            **markers(
                "R.ASIS L.ASIS V.Sacral",
                "{S}.Thigh.Upper {S}.Thigh.Front {S}.Thigh.Rear",
                "{S}.Shank.Upper {S}.Shank.Front {S}.Shank.Rear",
                "{S}.Heel {S}.Midfoot.Sup {S}.Midfoot.Lat",
                "{S}.Knee.Lat {S}.Knee.Med {S}.Ankle.Lat {S}.Ankle.Med {S}.Heel {S}.Toe.Tip",
            ),
            "movements": {
                "run": movement("running", {"file": "subject02_running.trc", "forces": "subject02_running_grf.mot"})
            },
        }
    ],
    "treadmill-walk": [
        {
            "static": "WBDS01static1.c3d",
            "measures": {"mass_kg": 74.3},
            **markers(
                "R.ASIS L.ASIS R.PSIS L.PSIS",
                "{S}.GTR {S}.Knee",
                "{S}.HF {S}.TT {S}.Ankle",
                "{S}.Heel {S}.MT1 {S}.MT5",
                f"{_RIZZOLI_LANDMARKS} {{S}}.Heel {{S}}.MT2",
            ),
            "movements": {"walk": movement("walking", "WBDS01walkT01.c3d")},
        }
    ],
    "video-squats": [
        {
            "static": "neutral.trc",
            **_by_side(
                (
                    "r.ASIS_study L.ASIS_study r.PSIS_study L.PSIS_study",
                    "{S}_thigh1_study {S}_thigh2_study {S}_thigh3_study {S}_knee_study",
                    "{S}_sh1_study {S}_sh2_study {S}_sh3_study {S}_ankle_study",
                    "{S}_calc_study {S}_toe_study {S}_5meta_study",
                    " ".join(f"{{S}}_{name}_study" for name in ("knee", "mknee", "ankle", "mankle", "calc", "toe")),
                ),
                right="r",
            ),
            "movements": {"squats": movement("squat", "Squats.trc"), "jump": movement("jump", "Jump.trc")},
        }
    ],
    "walk-and-turn": [
        {
            "measures": {"mass_kg": 74.8},
            **markers(
                "R_ASIS L_ASIS R_PSIS L_PSIS",
                "{S}_Thigh_Upper {S}_Thigh_Front {S}_Thigh_Rear {S}_Knee_Lat",
                "{S}_Shank_Upper {S}_Shank_Front {S}_Shank_Rear {S}_Ankle_Lat",
                "{S}_Heel {S}_Toe_Lat {S}_Toe_Med",
                "{S}_Knee_Lat - {S}_Ankle_Lat - {S}_Heel {S}_Toe_Tip",
            ),
            "movements": {"walk": movement("walking", _opencap("levelground_ccw_fast_01_01"), keep_turns=True)},
        }
    ],
    "walk-jump-squat": [
        {
            "static": "MarkerData/static1.trc",
            "measures": {"mass_kg": 60},
            **_by_side(
                (
                    "r.ASIS L.ASIS r.PSIS L.PSIS",
                    "{S}_thigh1 {S}_thigh2 {S}_thigh3 {S}_thigh4",
                    "{S}_shank_antsup {S}_sh2 {S}_sh3 {S}_ankle",
                    "{S}_calc {S}_toe {S}_5meta",
                    "{S}_knee {S}_mknee {S}_ankle {S}_mankle {S}_calc {S}_toe",
                ),
                right="r",
            ),
            "movements": {
                "walk": movement("walking", _opencap("walking1")),
                "drop": movement("jump", _opencap("DJ1")),
                "squats": movement("squat", _opencap("squats1")),
            },
        }
    ],
}


def lab_study(shared, lab, folder, change=lambda entry: entry):
    """The study of one laboratory's folder, written into `folder` beside links to its recordings."""
    source = shared / "recordings/labs" / lab
    folder.mkdir(parents=True, exist_ok=True)
    for path in source.iterdir():
        if not (folder / path.name).exists():
            (folder / path.name).symlink_to(path)
    entries = [change({"id": "P", "side": "both", **entry}) for entry in STUDIES[lab]]
    (folder / "study.toml").write_text(tomlkit.dumps({"subjects": entries}), encoding="utf-8")
    return labkit.load_study(folder / "study.toml")
