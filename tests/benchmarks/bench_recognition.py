"""How often the proposal tells markers and roles right, in changed real visits and in further marker sets."""

import os
from collections import Counter
from pathlib import Path

from marker_sets import SETS, Wearer
from other_laboratory import VISITS, changed, look_at, recorded, wrong_markers, wrong_roles

SEEDS = range(10, 15)
CHANGES = {
    "Other axes and extra computed points": ("axes", "computed"),
    "Other axes and a marker fewer": ("axes", "fewer"),
    "Numbers for the markers' names": ("names",),
    "All of these at once": ("axes", "computed", "fewer", "names"),
}
WEARERS = {
    "An adult": (1.0, False, True),
    "A four-year-old, with numbers for names": (0.56, True, True),
    "An adult with no standing trial": (1.0, False, False),
    "The same, with numbers for names": (1.0, True, False),
}


def real_visits(shared):
    print(
        "| Change | Right | Says what is lacking | A wrong marker, and asks | Wrong, and does not ask | Roles right |"
    )
    print("|---|---|---|---|---|---|")
    for title, changes in CHANGES.items():
        counts = Counter()
        for (lab, at), seed in ((visit, seed) for visit in VISITS for seed in SEEDS):
            trials, files, legs = recorded(shared, lab, at)
            disguised, old_names = changed(trials, legs, changes, [seed, len(lab), at])
            contents = look_at(disguised)
            (wrong, lacking), roles = wrong_markers(contents, legs, old_names), wrong_roles(contents, files)
            asks = any(doubt.key in ("landmarks", "segments") for doubt in contents.doubts)
            outcome = (
                "right"
                if not wrong + lacking + roles
                else "silent"
                if not asks
                else "asks"
                if wrong + roles
                else "lacks"
            )
            counts.update([outcome, "roles" * (not roles)])
        print(
            "|", title, "|", " | ".join(str(counts[key]) for key in ("right", "lacks", "asks", "silent", "roles")), "|"
        )


def marker_sets():
    print(f"| Person | Right, of {len(SETS) * len(SEEDS)} |\n|---|---|")
    for title, (size, numbered, stands) in WEARERS.items():
        right = 0
        for marker_set, seed in ((each, seed) for each in SETS for seed in SEEDS):
            wearer = Wearer(marker_set, size, seed)
            trials = {"walk": wearer.walking(treadmill=seed % 2 == 1)} | (
                {"static": wearer.standing()} if stands else {}
            )
            contents, wrong = wearer.proposed(trials, numbered=numbered)
            right += not wrong and [use.role for use in contents.uses if use.stretch.file == "walk"] == ["walking"]
        print(f"| {title} | {right} |")


def main():
    real_visits(Path(os.environ["LABKIT_TEST_DATA"]))
    marker_sets()
