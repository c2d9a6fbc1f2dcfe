"""Further laboratories' marker sets on a simulated person.

The names come from the public descriptions that each set cites. The places are ours, from the anatomy that those give.
A marker is `name=place`. In a name, {S} stands for R or L, {s} for r or l, and {side} for right or left. A star marks
those that come off after the standing trial.
"""

import numpy as np

from labkit import Trial
from labkit.poses import transform_points
from labkit.simulate import SimulatedPerson, SimulatedWalk
from other_laboratory import look_at

SIDES = ("right", "left")
PLACES = {  # the segment, and lateral, forward and up in mm on SimulatedPerson()
    "asis": ("pelvis", 118, 7, 959),
    "psis": ("pelvis", 45, -169, 991),
    "sacrum": ("pelvis", 0, -172, 985),
    "crest": ("pelvis", 150, -70, 1020),
    "flank": ("pelvis", 125, -130, 990),
    "plate_top": ("pelvis", 35, -185, 1010),
    "plate_bottom": ("pelvis", 28, -190, 945),
    "plate_tip": ("pelvis", 0, -190, 935),
    "trochanter": ("thigh", 180, -70, 875),
    "thigh_side": ("thigh", 178, -58, 690),
    "thigh_wand": ("thigh", 250, -60, 680),
    "thigh_front": ("thigh", 100, 28, 720),
    "thigh_front_low": ("thigh", 90, 8, 570),
    "thigh_1": ("thigh", 178, -35, 720),
    "thigh_2": ("thigh", 165, -105, 715),
    "thigh_3": ("thigh", 165, -35, 620),
    "thigh_4": ("thigh", 150, -100, 615),
    "lateral_epicondyle": ("thigh", 144, -58, 483),
    "medial_epicondyle": ("thigh", 30, -58, 477),
    "fibula_head": ("shank", 143, -75, 430),
    "tuberosity": ("shank", 87, -3, 410),
    "shin": ("shank", 82, -12, 290),
    "shank_side": ("shank", 148, -70, 274),
    "shank_wand": ("shank", 215, -70, 260),
    "shank_1": ("shank", 148, -50, 300),
    "shank_2": ("shank", 135, -110, 300),
    "shank_3": ("shank", 135, -50, 210),
    "shank_4": ("shank", 122, -100, 205),
    "lateral_malleolus": ("shank", 129, -73, 81),
    "medial_malleolus": ("shank", 48, -54, 93),
    "heel": ("foot", 79, -123, 35),
    "heel_top": ("foot", 80, -120, 75),
    "heel_side": ("foot", 118, -97, 35),
    "toe": ("foot", 103, 71, 40),
    "toe_tip": ("foot", 100, 125, 25),
    "first_metatarsal": ("foot", 55, 70, 30),
    "fifth_metatarsal": ("foot", 150, 45, 28),
    "hip_centre": ("pelvis", 87, -58, 890),
    "mid_hip": ("pelvis", 0, -58, 893),
    "knee_centre": ("thigh", 87, -58, 480),
    "ankle_centre": ("shank", 87, -58, 75),
    "navel": ("trunk", 0, 35, 1040),
    "back": ("trunk", 0, -175, 1230),
    "chest": ("trunk", 0, 40, 1300),
    "neck": ("trunk", 0, -120, 1480),
    "head": ("trunk", 70, -20, 1650),
    "shoulder": ("trunk", 185, -70, 1430),
    "elbow": ("arm", 270, -95, 1090),
    "wrist_front": ("arm", 275, -10, 860),
    "wrist_back": ("arm", 280, -75, 850),
    "hand": ("arm", 285, -25, 775),
}
SETS = {
    # Motek's Human Body Model 2, as a CAREN laboratory's marker mapping lists it
    "HBM2": "{S}ASIS=asis {S}PSIS=psis {S}LTHI=thigh_side {S}LEK=lateral_epicondyle {S}MEK=medial_epicondyle* "
    "{S}LSHA=shank_side {S}LM=lateral_malleolus {S}MM=medial_malleolus* {S}HEE=heel {S}MT2=toe "
    "{S}MT5=fifth_metatarsal C7=neck T10=back XIPH=chest",
    # The 47 markers of the first Human Body Model: keenon/nimblephysics, data/osim/MarkersCheatSheet.md
    "HBM": "{S}ASIS=asis {S}PSIS=psis SACR=plate_tip {S}GTRO=trochanter F{S}THI=thigh_front {S}LEK=lateral_epicondyle "
    "{S}ATI=shin {S}LM=lateral_malleolus {S}HEE=heel {S}TOE=toe_tip {S}MT5=fifth_metatarsal NAVE=navel T10=back "
    "XYPH=chest C7=neck {S}HEAD=head {S}SHO=shoulder {S}LEE=elbow {S}LW=wrist_front {S}MW=wrist_back {S}FIN=hand",
    # Davis's protocol, with the labels of the BTS files in the tests of the Biomechanical ToolKit
    "Davis": "{s}~asis=asis sacrum=sacrum {s}~thigh=trochanter {s}~bar~1=thigh_wand {s}~knee~1=lateral_epicondyle "
    "{s}~knee~2=fibula_head {s}~bar~2=shank_wand {s}~mall=lateral_malleolus {s}~met=fifth_metatarsal {s}~heel=heel "
    "{s}~should=shoulder c7=neck",
    # The Qualisys sports marker set, as scripts for QTM list it
    "Qualisys sports": "Q_Waist{S}Front=asis Q_WaistBack=sacrum Q_Waist{S}=crest Q_{S}ThighFrontLow=thigh_front_low "
    "Q_{S}KneeOut=lateral_epicondyle Q_{S}KneeIn=medial_epicondyle Q_{S}ShinFrontHigh=tuberosity "
    "Q_{S}AnkleOut=lateral_malleolus Q_{S}HeelBack=heel Q_{S}Forefoot2=toe Q_{S}Forefoot5=fifth_metatarsal "
    "Q_Chest=chest Q_SpineThoracic12=back Q_Head{S}=head Q_{S}ShoulderTop=shoulder Q_{S}ElbowOut=elbow "
    "Q_{S}WristIn=wrist_front Q_{S}WristOut=wrist_back Q_{S}Hand2=hand",
    # OptiTrack's baseline skeleton, from Motive's manual. It has no marker on the heel.
    "OptiTrack baseline": "Waist{S}Front=asis Waist{S}Back=flank {S}Thigh=thigh_front {S}KneeOut=lateral_epicondyle "
    "{S}Shin=shin {S}AnkleOut=lateral_malleolus {S}ToeOut=fifth_metatarsal {S}ToeIn=first_metatarsal Chest=chest "
    "BackTop=neck {S}ShoulderTop=shoulder {S}ElbowOut=elbow {S}WristIn=wrist_front {S}WristOut=wrist_back "
    "{S}HandOut=hand",
    # The Running Injury Clinic in Calgary, from its processing scripts. The pelvis is a cluster, with no ASIS.
    "Running Injury Clinic": "pelvis_{1}=plate_top pelvis_{3}=plate_bottom {S}_hip=trochanter* {S}_thigh_1=thigh_1 "
    "{S}_thigh_2=thigh_2 {S}_thigh_3=thigh_3 {S}_thigh_4=thigh_4 {S}_lat_knee=lateral_epicondyle* "
    "{S}_med_knee=medial_epicondyle* {S}_shank_1=shank_1 {S}_shank_2=shank_2 {S}_shank_3=shank_3 {S}_shank_4=shank_4 "
    "{S}_lat_ankle=lateral_malleolus* {S}_med_ankle=medial_malleolus* {S}_foot_1=heel_top {S}_foot_2=heel "
    "{S}_foot_3=heel_side",
    # koonyook/rris40, markers.md. It has landmarks only.
    "RRIS40": "{S}ASIS=asis {S}PSIS=psis {S}FLE=lateral_epicondyle {S}FME=medial_epicondyle {S}FAL=lateral_malleolus "
    "{S}TAM=medial_malleolus {S}FCC=heel {S}FMT1=first_metatarsal {S}FMT5=fifth_metatarsal XPRO=chest C7=neck "
    "T10=back {S}TEMP=head {S}ACR=shoulder {S}HLE=elbow {S}RSP=wrist_front {S}USP=wrist_back {S}HMC2=hand",
    # The key points of Halpe, as Pose2Sim names them
    "Pose2Sim": "Hip=mid_hip {S}Hip=hip_centre {S}Knee=knee_centre {S}Ankle=ankle_centre {S}BigToe=toe_tip "
    "{S}SmallToe=fifth_metatarsal {S}Heel=heel Neck=neck {S}Shoulder=shoulder {S}Elbow=elbow {S}Wrist=wrist_front",
}
_FOREFOOT = {"toe", "toe_tip", "first_metatarsal", "fifth_metatarsal"}
_LANDMARKS = {"heel", *(place for place in PLACES if place.endswith(("condyle", "malleolus", "_centre")))}
_SHOULDER = np.array([0, -70, 1430])


class Wearer:
    """Someone of a `size`, 1 for an adult, who wears a set's markers a few millimetres off their places."""

    def __init__(self, marker_set, size=1.0, seed=0):
        self.size, self.random = size, np.random.default_rng(seed)
        self.noise_mm = 4.0 if "hip_centre" in SETS[marker_set] else 0.3
        self.markers, self.static_only = {}, set()
        for marker in SETS[marker_set].split():
            form, place = marker.rstrip("*").replace("~", " ").split("=")
            for at, side in enumerate(SIDES):
                numbered = form.replace("{1}", str(1 + at)).replace("{3}", str(3 + at))
                name = numbered.format(S=side[0].upper(), s=side[0], side=side)
                self.markers[name] = side, place, PLACES[place][1:] + self.random.normal(0, 3, 3)
                self.static_only |= {name} if marker.endswith("*") else set()

    def standing(self):
        return self.film(SimulatedPerson().poses({"right": np.zeros((20, 7))}), 30, keep_all=True)

    def walking(self, treadmill=False):
        walk, time_s = SimulatedWalk(treadmill=treadmill), np.arange(100) / 30
        poses = {side: walk.poses(side, time_s) for side in SIDES}
        return self.film(poses, 30, swing=0.35 * np.sin(2 * np.pi * time_s / walk.stride_time_s))

    def film(self, poses, rate, swing=0.0, keep_all=False):
        """`poses` are an adult's, by side and segment. A child does the same on a smaller scale, and faster."""
        paths = {}
        for name, (side, place, position) in self.markers.items():
            sign, segment = 1 if side == "right" else -1, PLACES[place][0]
            pose = poses[side].get(segment, poses[side]["pelvis"])
            position = np.tile(position * [sign, 1, 1], (len(pose), 1))
            if segment == "arm":
                position[:, 1] += sign * swing * (_SHOULDER[2] - position[:, 2])
            if keep_all or name not in self.static_only:
                path = self.size * transform_points(pose, position[:, None])[:, 0]
                paths[name] = path + self.random.normal(0, self.noise_mm * self.size, path.shape)
        return Trial(rate / np.sqrt(self.size), paths)

    def proposed(self, trials, *, numbered=False):
        """The trials' contents, and what is wrong with the legs. The markers may first get numbers for names."""
        order = np.random.default_rng(0).permutation(list(self.markers)).tolist()
        old = {f"M{at}" if numbered else name: name for at, name in enumerate(order)}
        worn = {name for trial in trials.values() for name in trial.markers}
        renamed = {
            f: Trial(t.rate, {n: t.markers[o] for n, o in old.items() if o in t.markers}) for f, t in trials.items()
        }
        contents = look_at(renamed)
        wrong = ["not two legs"] * ([leg.side for leg in contents.body.legs] != list(SIDES))
        for leg in contents.body.legs:
            segments = {segment: [old[name] for name in names] for segment, names in leg.segments.items()}
            wrong += self.mistakes(leg.side, segments, {role: old[name] for role, name in leg.landmarks.items()}, worn)
        return contents, wrong

    def mistakes(self, side, segments, landmarks, worn):
        """What is wrong with a leg as it was proposed. `worn` are the markers that the recordings have."""
        own = {n: place for n, (s, place, _) in self.markers.items() if n in worn}
        own = {n: place for n, place in own.items() if self.markers[n][0] == side or PLACES[place][0] == "pelvis"}
        found = {role: own.get(name) for role, name in landmarks.items()}
        expected = {place: {place} for place in own.values() if place in _LANDMARKS}
        if forefoot := _FOREFOOT & set(own.values()):
            # Where no marker is on the foot's midline, any on the forefoot will do, or none.
            on_the_midline = forefoot & {"toe", "toe_tip"}
            expected["toe"] = on_the_midline or forefoot | {None}
        if "asis" in own.values():
            expected |= {"right_asis": {"asis"}, "left_asis": {"asis"}}
            backs = ["right_psis", "left_psis"] if {"psis", "flank"} & set(own.values()) else ["sacrum"]
            expected |= {role: {"psis", "flank", "sacrum"} for role in backs}
        wrong = [
            f"{role} is {found.get(role)}"
            for role in {*found, *expected}
            if found.get(role) not in expected.get(role, ())
        ]
        for segment in ("pelvis", "thigh", "shank", "foot"):
            fitting = {n for n, place in own.items() if PLACES[place][0] == segment and n not in self.static_only}
            if "hip_centre" in own.values():
                fitting |= {n for n in self.markers if self.markers[n][1].endswith(("_centre", "neck"))}
            if len(segments.get(segment, ())) < 2 or not set(segments[segment]) <= fitting:
                wrong.append(f"{segment} is {segments.get(segment)}")
        return wrong
