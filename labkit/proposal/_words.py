"""The words in the names of files and folders, and what each may stand for."""

import re
import unicodedata
from functools import lru_cache
from pathlib import PurePosixPath

_STANDING = r"stat(ic|ique|isch|ico|ica)?|stand(ing)?|anat(omical)?|neutral|cal(ib(ration)?)?|[at]?pose|ref(erence)?"
_ACTIVITIES = r"walk(ing|s)?|gait|run(ning|s)?|jump(ing|s)?|squat(ting|s)?|stairs?|cut(ting|s)?|cycl(e|ing)"
_TRIAL = (
    r"trials?|takes?|dyn(amic)?s?|tasks?|mo(tion|vement)s?|rep(etition)?|pass|captures?|rec(ording)?s?|acq|marche|gang"
    r"|func(tional)?|hip|knee|ankle|star(arc)?|rom"
)
_STORAGE = (
    r"c3ds?|trcs?|mot|sto|csv|tsv|txt|ascii|raw|data|files?|inputs?|exports?|exported|mocap|vicon|qualisys|qtm|opensim"
    r"|markers?|mkr|traj(ectories)?|kinematics|exp(erimental)?|filt(ered)?|clean(ed)?|(un)?processed|label+ed|copy"
    r"|(gap)?filled|cropped|trimmed|rotated|(marker|force|motion|raw)data"
)
_FORCES = r"grfs?|forces?|(force)?plates?|fp|ground|reactions?|kinetics|analog|loads?|external|id"
_WHO = r"s|p|pp|sub|subj|subject|participant|patient|pat|person|proband|vp|id|control|ctrl|athlete|runner|child"
VISIT = (
    r"(?:visit|day|session|sess?|week|wk|month|year|time|test|[tvd])[ _-]?\d+"
    r"|(?:pre|post)(?:[ _-]?(?:op|test|surgery|training|intervention))?(?:[ _-]?\d+[a-z]*)?"
    r"|(?:re)?test|baseline|before|after|follow[ _-]?up(?:[ _-]?\d+)?|ses-[a-z]+"
    r"|^(?:barefoot|shod|shoes|overground|treadmill)$"
    r"|\d+[ _-]?(?:days?|weeks?|wks?|months?|mo|years?|yrs?)|(?:19|20)\d\d[ _.-]?[01]\d[ _.-]?[0-3]\d"
)
GROUP = (
    r"controls?|ctrls?|patients?|healthy|typical|impaired|injured|uninjured|young(?:er)?|older|elderly|adults|children"
    r"|athletes|novices?|experts?|intervention|treatment|placebo|sham|stroke|amputees|cp|td|oa|pd|aclr?|hc"
    r"|(?:group|cohort)[ _-]?(?:\d+|[a-z])"
)
_WORD = re.compile(r"(?:[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+)\d*|\d+")
_KNOWN = re.compile(f"{_STANDING}|{_ACTIVITIES}|{_TRIAL}|{_STORAGE}|{_FORCES}")
_ABOUT_STORAGE = re.compile(f"{_STORAGE}|{_FORCES}")
_ONE_PERSON = re.compile(rf"(?<![a-z])({_WHO})[ _-]?0*(\d+)")
_GLUED_ACTIVITY = re.compile(rf"^(?:{_ACTIVITIES})(?=...)|(?<=...)(?:{_ACTIVITIES})$")


@lru_cache(maxsize=2**14)
def words_of(name: str) -> tuple[str, ...]:
    """The words of a name in small letters, each with the number that follows it.

    >>> words_of("RBDS001runT25 fastWalk_02")
    ('rbds001', 'run', 't25', 'fast', 'walk', '02')
    """
    if not name.isascii():  # other scripts have marks that are no letters to `re`, so only separators count
        return tuple(filter(None, re.split(r"[\s_.,()\[\]-]+", unicodedata.normalize("NFC", name).casefold())))
    return tuple(word.casefold() for word in _WORD.findall(re.sub(r"(?i)c3d", "_raw_", name)))


def parts_of(file: str) -> tuple[str, ...]:
    """The names of a file's folders, and its own without the suffix."""
    path = PurePosixPath(file)
    return (*path.parent.parts, path.stem)


def letters_of(word: str) -> str:
    return word.rstrip("0123456789")


def is_about_the_trial(word: str) -> bool:
    """Whether a word, such as 'static2', 'walk' or 'markers', says what a file holds and not whose it is."""
    return bool(_KNOWN.fullmatch(letters_of(word))) and not _ONE_PERSON.fullmatch(word)


def without_activity(letters: str) -> str:
    """'fast' for 'walkfast'."""
    return _GLUED_ACTIVITY.sub("", letters)


def trial_key(file: str) -> tuple[str, ...]:
    """What the paths of one trial's files have in common, whatever they hold and in whichever format.

    >>> trial_key("S1/ForceData/walk_02_grf.mot"), trial_key("S1/MarkerData/Walk2markers.trc")
    (('s.1', 'walk.2'), ('s.1', 'walk.2'))
    """
    *folders, stem = map(_without_storage, parts_of(file))
    return (*filter(None, folders), stem)


def _without_storage(name: str) -> str:
    kept = " ".join(word for word in words_of(name) if not _ABOUT_STORAGE.fullmatch(word))
    return ".".join(piece.lstrip("0") or "0" for piece in re.findall(r"\d+|[^\d ]+", kept))


@lru_cache(maxsize=2**14)
def own_words(file: str) -> frozenset[str]:
    """The words of a path that may tell whose file it is, or of which visit."""
    *folders, stem = map(words_of, parts_of(file))
    if len(stem) > 1:  # a number at the front may be a person's, and one elsewhere counts the trials
        folders.append((stem[0], *(word for word in stem[1:] if not word.isdecimal())))
    elif stem and not stem[0].isdecimal():
        folders.append(stem)
    return frozenset(word for words in folders for word in words if not is_about_the_trial(word))


def name_different_visits(one: str, other: str) -> bool:
    """Whether two paths say that they are of different people or visits, as 'S1_walk' and 'S11_static' do."""
    ours, theirs = _claims(one), _claims(other)
    return any(ours[kind].isdisjoint(theirs[kind]) for kind in ours.keys() & theirs.keys())


def lie_apart(one: str, other: str) -> bool:
    """Whether two files lie in folders of their own, such as 'ann' and 'bo'."""
    ours, theirs = (own_words(str(PurePosixPath(file).with_name("0"))) for file in (one, other))
    return bool(ours - theirs and theirs - ours)


def looks_like_a_person(name: str) -> bool:
    """Whether a name is like 'S01', 'HC002D' or 'participant_7'."""
    return any(word != letters_of(word) and not is_about_the_trial(word) for word in words_of(name))


@lru_cache(maxsize=2**14)
def _claims(file: str) -> dict[str, set[str]]:
    """By their letters, the numbers of the people that a path names; and under 'pre', the occasion."""
    claims: dict[str, set[str]] = {}
    *folders, stem = parts_of(file)
    for letters, number in _ONE_PERSON.findall("/".join(folders).casefold()):
        claims.setdefault(letters, set()).add(number)
    if not re.fullmatch(r"[sSpP]\d+", stem):  # alone, that may count the trials
        for letters, number in _ONE_PERSON.findall(stem.casefold()):
            claims.setdefault(letters, set()).add(number)
    if occasions := own_words(file) & {"pre", "post", "preop", "postop", "baseline", "followup", "retest"}:
        claims["pre"] = set(occasions)
    return claims
