"""How often the bands of a difference hold zero, how strides vary, and how far Plug-in Gait lies from labkit."""

import os
import tempfile
from pathlib import Path

import numpy as np
from measuring import report

import labkit
from lab_studies import lab_study
from labkit.comparison._uncertainty import Uncertain, error_of_cycles
from labkit.comparison.names import GAIT_PROFILE, spoken
from plug_in_gait import STORED, clinic_walks, differences, thigh_offsets
from simulated_visits import half_width, two_visits, zero_is_held

PEOPLE = 24
SETTINGS = {
    "landmarks, 5 mm": {},
    "landmarks, 3 mm": {"misplaced_mm": 3.0},
    "conventional markers": {"marker_set": "conventional"},
    "calibrated, soft tissue": {"calibrated": True, "skin": 1.0},
}


def simulated(title, folder, people=PEOPLE):
    walks = [two_visits(folder / f"{title}{seed}", seed, **SETTINGS[title]) for seed in range(people)]
    random = np.random.default_rng(0)
    halves = [np.split(random.permutation(people), 2) for _ in range(20)]
    sixes = np.split(np.arange(people), people // 6)
    kinds = {
        "two conditions": [(own["b"], own["a"], own["bent"]) for own in walks],
        "two visits": [(own["a"], own["later"], own["bent"]) for own in walks],
        f"two groups of {people // 2}": [
            tuple([walks[at][name] for at in half] for half, name in ((one, "a"), (other, "a"), (one, "bent")))
            for one, other in halves
        ],
        "6 people at two visits": [
            tuple([walks[at][n] for at in six] for n in ("a", "later", "bent")) for six in sixes
        ],
    }
    for kind, cases in kinds.items():
        same = [labkit.compare(first, second) for first, second, _ in cases]
        bent = [labkit.compare(changed, second) for _, second, changed in cases]
        held = 100 * np.mean([zero_is_held(each) for each in same], axis=(0, 1, 3))
        found = 100 * (1 - np.mean([zero_is_held(each, ["knee_flexion_deg"]) for each in bent]))
        where = f"{title}, {kind}:"
        report(f"{where} holds zero (%)", held.mean(), "90 to 99")
        report(f"  in the worst curve, {spoken(GAIT_PROFILE[held.argmin()])} (%)", held.min(), "none")
        report("  half-width for knee flexion (°)", np.mean([half_width(each) for each in same]), "none")
        report("  a clear difference is claimed (%)", 100 * np.mean(["The difference" in c.summary for c in same]), "5")
        report("  5° of knee flexion leaves the band (% of points)", found, "none")
        report("  and the summary names it (%)", 100 * np.mean(["knee flexion" in c.summary for c in bent]), "none")


def halves_agree(cycles):
    first, second = (Uncertain(half.mean(axis=0), [error_of_cycles(half, 2.0)]) for half in np.array_split(cycles, 2))
    return np.abs((first - second).mean) < (first - second).half_width()


def real_strides(shared, folder):
    """The SD between cycles, and how often the first and the second half of a trial's cycles agree."""
    for lab in ("treadmill-walk", "treadmill-run", "run-speeds", "star-arcs-unnamed"):
        for visit in lab_study(shared, lab, folder / lab).visits.values():
            for name in visit.movements:
                limbs = list(visit.movement(name).values())
                for unit in ("_deg", "_nm_kg"):
                    names = [n for n in limbs[0].curves if n.endswith(unit) and (n in GAIT_PROFILE or "extension" in n)]
                    if sds := [
                        np.sqrt(np.nanmean(limb.curves[n].sd ** 2)) for limb in limbs for n in names if n in limb.curves
                    ]:
                        report(
                            f"{lab}, {name}: the median curve's SD between cycles ({unit[1:]})", np.median(sds), "none"
                        )
                cycles = [limb.cycle_curves[n] for limb in limbs for n in GAIT_PROFILE if n in limb.curves]
                held = [halves_agree(each) for each in cycles]
                report(f"  its two halves, of {len(cycles[0])} cycles, agree (%)", 100 * np.mean(held), "95")


def plug_in_gait(shared, folder):
    walks = clinic_walks(shared, folder)
    found = differences(shared, walks)
    for name, limbs in found.items():
        offsets = np.nanmean(limbs, axis=1)
        text = f"labkit minus Plug-in Gait, {spoken(name)}: {offsets.mean():+.2f} ± {offsets.std(ddof=1):.2f}, RMS"
        report(text, np.sqrt(np.nanmean(limbs**2)), "none")
    scores = np.sqrt(np.nanmean([found[name] ** 2 for name in STORED], axis=(0, 2)))
    report(f"Their Gait Profile Score, from {scores.min():.1f}° to", scores.max(), "none")
    for name, standing in zip(GAIT_PROFILE[3:6], thigh_offsets(shared, walks).T, strict=True):
        offsets = np.nanmean(found[name], axis=1)
        text = f"Offset in {spoken(name)}: {np.sqrt(np.mean(offsets**2)):.1f}° RMS; less that of the thigh frames"
        report(text, np.sqrt(np.mean((offsets - standing) ** 2)), "none")


def main():
    with tempfile.TemporaryDirectory() as folder:
        for title in SETTINGS:
            simulated(title, Path(folder))
        if shared := os.environ.get("LABKIT_TEST_DATA"):
            real_strides(Path(shared).absolute(), Path(folder))
            plug_in_gait(Path(shared).absolute(), Path(folder))
