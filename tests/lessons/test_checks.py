"""Wrong answers, written as a student would. The right ones are those of the solved notebooks."""

import numpy as np
import pytest

from labkit import LabkitError
from labkit.lessons import check
from labkit.lessons._checking import Function
from labkit.lessons._exercises import EXERCISES

inv, norm, solve, svd = np.linalg.inv, np.linalg.norm, np.linalg.solve, np.linalg.svd
HURRIED = {"flexion_deg": 30, "abduction_deg": 20, "thigh_length_mm": 80, "thigh_width_mm": 60, "thigh_depth_mm": 250}


def no_determinant(a, b):
    left, _, right = svd((b - b.mean(0)).T @ (a - a.mean(0)))
    return left @ right


def not_centred(a, b):
    left, _, right = svd(b.T @ a)
    return left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right


def axes_in_rows(p1, p2, p3):
    x = (p1 - p2) / norm(p1 - p2)
    z = np.cross(x, p3 - p2) / norm(np.cross(x, p3 - p2))
    return np.array([x, np.cross(z, x), z])


def undamped(residuals, jacobian, start):
    for _ in range(3):
        start = start - solve(jacobian(start), residuals(start))
    return start


def system(poses):
    return np.vstack([np.hstack([np.eye(3), -pose[:3, :3]]) for pose in poses])


def arctangents(r):
    return np.degrees([np.arctan(-r[1, 2] / r[2, 2]), np.arcsin(r[0, 2]), np.arctan(-r[0, 1] / r[0, 0])])


WRONG = [
    ("to_lab", lambda m, p: p @ m[:3, :3] + m[:3, 3], "turns the wrong way"),
    ("to_lab", lambda m, p: np.zeros((3, 1)), "shape (3,), but yours is an array of shape (3, 1)"),
    ("to_lab", lambda m, p: m @ p, "stopped with ValueError"),
    ("to_lab", lambda m, p: None, "Is a return missing?"),
    ("to_lab", np.zeros(3), "the function itself"),
    ("inverse", lambda m: m.T, "bottom row"),
    ("inverse", lambda m: np.linalg.inv(m), "without inv"),
    ("inverse", inv, "without inv"),
    ("to_lab", lambda m, p: -(m[:3, :3] @ p + m[:3, 3]), "Only the sign"),
    ("to_lab", lambda m, p: (m[:3, :3] @ p + m[:3, 3]) / 1000, "mm against metres"),
    ("to_lab", lambda m, p: (m[:3, :3] @ p + m[:3, 3])[::-1], "another order"),
    ("to_lab", lambda m, p: m[:3, :3] @ p + m[:3, 3] * [1, 1, 0], "Look at [2]"),
    ("joint_pose", lambda thigh, shank: (inv(thigh) @ shank).T, "Rows and columns"),
    ("muscle_moment", lambda p, u, c, f: u @ np.cross(c - p, f) / 1000, "its opposite"),
    ("allowed_shift", 12, "too large"),
    ("allowed_shift", 3, "too small"),
    ("band", lambda b, n: 1.96 * np.sqrt(np.mean((n - b) ** 2, axis=0)), "do not average"),
    ("joint_pose", lambda thigh, shank: shank @ inv(thigh), "wrong order"),
    ("xyz_angles", arctangents, "arctan2"),
    ("arm_sequence", "ZYX", "out of the middle"),
    ("arm_sequence", "z-x-y", "fixed in the trunk"),
    ("arm_sequence", "YXY", "each of X, Y and Z once"),
    ("best_rotation", no_determinant, "reflection"),
    ("best_rotation", not_centred, "centroid"),
    ("rigid_body_error", lambda r: np.sqrt(np.mean(r**2)), "divided by 3N"),
    ("plate", [[40, 0], [80, 60], [40, 120], [0, 60]], "1.01°"),
    ("plate", [[0, 0], [20, 30], [40, 60], [80, 120]], "one line"),
    ("plate", [[-40, -60], [40, -60], [40, 60], [-40, 60]], "off the plate"),
    ("rebuild", lambda reference, measured: reference[3], "while standing"),
    ("probed_point", lambda s, p, tip: p[:3, :3] @ tip + p[:3, 3] - s[:3, 3], "whole inverse pose"),
    ("virtual_axes", axes_in_rows, "columns"),
    ("total_angle", lambda r: np.arccos((np.trace(r) - 1) / 2), "radians"),
    ("placement", 2.0, "whole width"),
    ("placement", 3.5, "90°"),
    ("placement", 12, "First find ε"),
    ("design_matrix", lambda t: np.column_stack([t**0, t, t**2]), "minus and a half"),
    ("solve_linear", lambda a, y: solve(a[:3], y[:3]), "ignores the others"),
    ("arc_jacobian", lambda c, m: (c - m) / norm(c - m), "axis=1"),
    ("damped_step", lambda j, r, d: -solve(j.T @ j + d * np.eye(3), j.T @ r), "diagonal"),
    ("minimise", undamped, "reject those"),
    ("meeting_point", lambda p, u, q, v: (p + q) / 2, "arbitrary points"),
    ("score_centre", lambda m: np.linalg.lstsq(system(m), m[:, :3, 3].ravel())[0][3:], "as the thigh sees it"),
    ("hinge_axis", lambda m: svd(system(m))[2][-1][:3], "length one"),
    ("harrington", lambda w, d: [-0.24 * w - 9.9, -0.3 * d - 10.9, 0.33 * d + 7.3], "changed places"),
    ("subtalar_direction", lambda i, d: [-np.tan(np.radians(d)), 1, np.tan(np.radians(i))], "length one"),
    ("fit_error", lambda p, m: np.sqrt(np.mean(np.sum((p - m) ** 2, axis=2))), "by 3 as well"),
    ("axes_by_hand", [25, 15, 12, 10], "larger subtalar inclination"),
    ("axes_by_hand", [35, 15, 20, 10], "smaller talocrural inclination"),
    ("axes_by_hand", [135, 15, 12, 10], "No ankle has these angles"),
    ("valley_width", lambda v, e: np.ptp(v[e <= e.min() + 0.1]), "10% above"),
    ("knee_flexion", lambda d, f, s: np.degrees(np.arccos((f * f + s * s - d * d) / (2 * f * s))), "inner angle"),
    ("fewest_frames", 2, "five unknown angles"),
    ("left_over", lambda a, b: a - b @ b.T @ a, "orthonormal"),
    ("what_to_fix", {"length": 380}, "hinge_z and offset"),
    ("what_to_fix", {"offset": 15, "hinge_z": 20}, "One parameter is enough"),
    ("what_to_fix", {"ofset": 15}, "Did you mean 'offset'?"),
    ("coverage", lambda v, s, t: np.mean(abs(v - t) < s), "68%"),
    ("combine", lambda x, s, m, t: ((s * s * m + t * t * x) / (s * s + t * t), 1 / (s**-2 + t**-2)), "variance"),
    ("protocol", HURRIED, "You gain most"),
    ("protocol", HURRIED | {"skin_mm": 0.1}, "Leave skin_mm out"),
    ("protocol", HURRIED | {"flexion_deg": 170}, "from 10 to 70"),
    ("disagreement", lambda c: np.ptp(c, axis=0).max(), "one coordinate"),
    (
        "grood_suntay",
        lambda f, t: np.degrees([np.arcsin(-np.cross(t[:, 1], f[:, 2]) @ f[:, 1]), np.arcsin(f[:, 2] @ t[:, 1])]),
        "length one",
    ),
    ("axis_from_cross_talk", 12, "adduction itself"),
    ("joint_force", lambda m, a, f: m * a - f, "weight is missing"),
    ("joint_moment", lambda j, c, p, f, g, h: h - np.cross(p - c, g), "joint's own force"),
    ("helical_direction", lambda a, b: (b @ a.T - a @ b.T)[[2, 0, 1], [1, 2, 0]], "twice the sine"),
    ("smallest_change", lambda v: 1.96 * np.sqrt(v.var(axis=1, ddof=1).mean()), "both have the error"),
    ("limits_of_agreement", lambda s, b: np.std(s - b, ddof=1) * np.array([-1.96, 1.96]), "around the bias"),
    ("few_legs", 77.4, "really holds 95%"),
]


@pytest.mark.parametrize(("name", "answer", "hint"), WRONG, ids=[name for name, *_ in WRONG])
def test_a_usual_wrong_answer_gets_its_hint(name, answer, hint):
    feedback = check(name, answer)
    assert feedback.status == "wrong"
    assert hint in feedback.text


def test_every_exercise_has_a_wrong_answer_here():
    assert {name for name, *_ in WRONG} == set(EXERCISES)


@pytest.mark.parametrize("name", [name for name in EXERCISES if isinstance(EXERCISES[name], Function)])
def test_the_cases_tell_every_known_mistake_from_the_others(name):
    mistakes = EXERCISES[name].mistakes
    assert [check(name, mistake).text for mistake in mistakes.values()] == list(mistakes)


@pytest.mark.parametrize("name", EXERCISES)
def test_nonsense_is_wrong_and_raises_nothing(name):
    nonsense = [None, "text", {}, {1: 2}, [], [[1], [2, 3]], np.nan, [np.nan] * 4, 10**400, 1j, np.eye(3), object()]
    for answer in [*nonsense, *(lambda *_, returned=returned: returned for returned in nonsense)]:
        assert check(name, answer).status == "wrong"
    assert check(name, ...).status == "unsolved"


def test_other_right_answers_pass():
    assert check("hinge_axis", lambda m: -np.sqrt(2) * svd(system(m))[2][-1, :3]).status == "correct"
    assert check("what_to_fix", {"hinge_z": 0}).status == "correct"
    assert check("arm_sequence", "yzx").status == "correct"
    assert check("placement", 4).status == "correct"


def test_a_function_that_changes_its_arguments_is_judged_on_its_result():
    def in_place(pose):
        pose[:3, 3] = -pose[:3, 3] @ pose[:3, :3]
        pose[:3, :3] = pose[:3, :3].T.copy()
        return pose

    assert check("inverse", in_place).status == "correct"


def test_a_students_error_stays_text():
    def broken(pose):
        raise ValueError("<script>")

    page = check("inverse", broken)._repr_html_()
    assert "<script>" not in page
    assert "in the line: raise ValueError(&#34;&lt;script&gt;&#34;)" in page


def test_a_misspelt_exercise_is_named():
    with pytest.raises(LabkitError, match="Did you mean 'inverse'"):
        check("invers", ...)
