"""What the names of markers and files hint at. Places and movement have the last word."""

import re
from functools import lru_cache
from typing import NamedTuple

from labkit._types import Side
from labkit.recordings.channels import unprefixed

_LATERAL, _MEDIAL = "(l|lat|lateral|out|outer|e|ext)", "(m|med|medial|in|inner|i|int)"
_KNEE, _ANKLE = "(kn|kne|knee|epi|epicondyle|femoralepicondyle|fe|fc|femcon)", "(an|ank|ankle|mal|mall|malleolus)"

# Names without their side, letter case and punctuation. In each line come Plug-in Gait and CGM2 first, then CAST and
# Rizzoli (by van Sint Jan's and by Leardini's abbreviations), then Helen Hayes, OpenSim and plain words.
_PARTS = {
    "asis": "asi|ias|asis|fwt",
    "psis": "psi|ips|psis|bwt",
    "sacrum": "v?sac(r|ral|rum)?",
    "lateral_epicondyle": f"kne|fle|le|knee|{_KNEE}{_LATERAL}|{_LATERAL}{_KNEE}",
    "medial_epicondyle": f"mkn|fme|me|{_KNEE}{_MEDIAL}|{_MEDIAL}{_KNEE}",
    "lateral_malleolus": f"ank|fal|lm|lma|ankle|malleolus|{_ANKLE}{_LATERAL}|{_LATERAL}{_ANKLE}",
    "medial_malleolus": f"med|tam|mm|mma|sph|{_ANKLE}{_MEDIAL}|{_MEDIAL}{_ANKLE}",
    "heel": "hee|fcc|ca|heel",
    "toe": "toe|smh|fm2|sm|smh|mt2|meta2|tt2|toetip|bigtoe|footindex",
    "calcaneus": "cal|calc|calcaneus",
    "hip": "ftc|gtr?|tro|troc|(greater)?trochanter|hip",
    "near_a_joint": "pat|patella|hlx|hallux|pm",
    "pelvis": r"pelvis.*|pel\d|(ic|ilcr|iliac|iliaccrest)",
    "thigh": r"(thi|tha|thl|thp|femur).*|th\d",
    "shank": r"(tib|tia|til|shank|shin|shn|fib|leg|calf).*|sk\d|fax|ttc|hf|hfb|tt|tub|att",
    "foot": r"((mid|rear|hind|fore)?foot|nav|heel|metatarsal|toe).*|[fv]m[hb]?|(fm|mt|mfh|meta)[15]|[pd][15]m",
    "probe": "(probe|pointer|stylus|digiti[sz]er).*",
    "upper_body": (
        r"[fb]hd|c7|t10|clav|strn|bak|sho|upa|elb|frm|wr[ab]|fin"
        "|(head|tophead|temple|neck|stern|acromi|shoulder|scapula|bicep|f?arm|forearm|elbow|wrist|hand|glove).*"
    ),
}
_LANDMARKS = tuple(_PARTS)[: tuple(_PARTS).index("calcaneus") + 1]
_UNLABELLED = re.compile(r"\*\d+|(unlabell?ed|unnamed|new)\d+")
_COMPUTED = re.compile(
    r"(pel|hed|trx|[rl](fe|ti|fo|to|cl|hu|ra|hn))[oalp]"  # the axes of Plug-in Gait's segments
    r"|[rl]k(ax|d1|d2)"  # a knee alignment device
    r"|.*([hkaesw]jc|jointcent(re|er)|cent(re|er)ofmass(floor)?|angles?|moment|power|force)[rl]?|com"
)
_SIDE_FIRST = re.compile(r"(right|left|r|l)(.+)")
_SIDE_LAST = re.compile(r"(.+?)(?:[ ._-]*((?i:right|left))|[ ._-]([rlRL])|(?<=[a-z0-9])([RL]))")


class Meaning(NamedTuple):
    part: str | None
    """A landmark's role, a segment, or another key of `_PARTS`"""
    side: Side | None
    is_exact: bool = True
    """False if only the name's first words have that meaning, as in 'R_knee_2'"""

    @property
    def is_on_a_leg(self) -> bool:
        return self.part not in (None, "probe", "upper_body")

    @property
    def is_landmark(self) -> bool:
        return self.is_exact and self.part in _LANDMARKS


@lru_cache(maxsize=4096)
def meaning(marker: str) -> Meaning:
    """What a marker's name says: 'R.Knee.Lat' is the right lateral epicondyle."""
    name = unprefixed(marker).strip()
    whole = _meaning_of(name)
    if whole.part is None and (shorter := _without_last_word(name)) and meaning(shorter).part:
        return meaning(shorter)._replace(is_exact=False)
    # Some programs put the person's or the skeleton's name first, as in 'Anna_RKNE'.
    if whole.part is None and (rest := re.fullmatch(r"[^_]+_(.+)", name)) and meaning(rest[1]).side:
        return meaning(rest[1])
    return whole


def _without_last_word(name: str) -> str:
    found = re.fullmatch(r"(.*[^ ._-])[ ._-]+[^ ._-]+", name)
    return found[1] if found else ""


def last_word(name: str) -> str:
    """What follows the last separator in a name, with that separator; nothing if there is none."""
    return name[len(_without_last_word(name)) :] if _without_last_word(name) else ""


def _meaning_of(name: str) -> Meaning:
    readings: list[tuple[str, Side | None]] = []
    if last := _SIDE_LAST.fullmatch(name):
        readings.append((_plain(last[1]), _side(last[2] or last[3] or last[4])))
    if first := _SIDE_FIRST.fullmatch(_plain(name)):
        readings.insert(0, (first[2], _side(first[1])))
    for stem, side in [*readings, (_plain(name), None)]:
        if part := next((part for part, pattern in _PARTS.items() if re.fullmatch(pattern, stem)), None):
            return Meaning(part, side)
    return Meaning(None, None)


def is_no_marker(name: str) -> bool:
    """Whether the name is that of a computed point, of a device, or of a trajectory that nobody labelled."""
    return is_unlabelled(name) or any(_COMPUTED.fullmatch(_plain(each)) for each in (name, _without_last_word(name)))


def is_unlabelled(name: str) -> bool:
    """Whether the name is one that capture software gives to a trajectory that nobody labelled."""
    return bool(_UNLABELLED.fullmatch(_plain(name)))


def hints_at_standing(file: str) -> bool:
    """Whether a file's own name suggests a standing trial."""
    return bool(re.search("stat|stand|anat|neutral|calib", file.rpartition("/")[2].casefold()))


def side_in(file: str) -> Side | None:
    """The side that a path spells out, if just one."""
    said = {_side(word) for word in re.findall("right|left|(?<![a-z])[rl](?![a-z])", file.casefold())}
    return said.pop() if len(said) == 1 else None


def _plain(name: str) -> str:
    return re.sub(r"[ ._-]", "", unprefixed(name)).casefold()


def _side(word: str) -> Side:
    return "right" if word[0] in "rR" else "left"
