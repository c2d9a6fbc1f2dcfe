"""How often the 95% intervals hold the truth, over simulated subjects for each analysis and kind of skin."""

import os
import tempfile
from pathlib import Path

from measuring import report

import simulated_subjects as subjects

SEEDS = range(1000, 1000 + int(os.environ.get("LABKIT_SUBJECTS", 200)))


def show(title, table):
    print(f"{title}: share held, RMS error, half-width over RMS error, bias")
    for name, row in table.items():
        print(
            f"  {name:<36}{row['held']:6.1%}{row['rms']:8.2f}{row['half_width'] / row['rms']:7.2f}{row['bias']:8.2f}",
            flush=True,
        )


def main():
    paper, real = subjects.SKINS["paper-sized"], subjects.SKINS["calibrated"]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for analysis in (subjects.ankle, subjects.functional, subjects.hip_knee):
            for title, skin in subjects.SKINS.items():
                show(f"{analysis.__name__}, {title}", table := subjects.survey(analysis, folder, SEEDS, skin))
                if analysis is subjects.ankle:
                    target = "<= 0.6" if skin is paper else "none"
                    report(
                        "  RMS error as a share of the 12-parameter model's",
                        subjects.against_the_data_alone(table),
                        target,
                    )
        for hip, knee in (("schwartz", "schwartz"), ("sphere", "sara")):
            show(
                f"functional by {hip}, calibrated",
                subjects.survey(subjects.functional, folder, SEEDS, real, hip=hip, knee=knee),
            )
        show("hip_knee with 12° of screw-home", subjects.survey(subjects.hip_knee, folder, SEEDS, real, screw_home=12))
        half = len(SEEDS) // 2
        for title, seeds, options in (
            ("children", SEEDS[:half], {"sizes": subjects.CHILDREN}),
            ("adolescents and adults", SEEDS[half:], {"sizes": subjects.GROWN}),
            ("two SDs from the mean", SEEDS, {"sds": 2}),
        ):
            show(f"leg, {title}", subjects.survey(subjects.leg, folder, seeds, 1.0, **options))
            alone = subjects.survey(subjects.leg, folder, seeds, 1.0, calibrated=False, **options)
            show(f"leg, {title}, landmarks alone", alone)
        conventional = {"marker_set": "conventional", "sizes": subjects.ALL_SIZES}
        show("leg, conventional", subjects.survey(subjects.leg, folder, SEEDS[:half], 1.0, **conventional))
        show("virtual_frame", subjects.survey(subjects.virtual_frame, folder, SEEDS, None))
        unusual = subjects.INMAN_MEAN + 2 * subjects.INMAN_SD
        show(
            "an ankle two SDs above the mean in every angle",
            subjects.survey(subjects.ankle, folder, SEEDS, paper, truth=unusual),
        )
