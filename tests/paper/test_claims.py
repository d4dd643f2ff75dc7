"""The notebooks' checks can fail: a quick part of `mutants`."""

import pytest
from mutants import verdicts

pytestmark = pytest.mark.long


@pytest.mark.parametrize(
    ("number", "mutant", "red"),
    [
        ("01", "the plain move overshoots", "no iteration raises the cost"),
        ("15", "the loss has h for h²", "the cost by (7) and (8), centralized, r = 3"),
        ("15", "the plain distributed rule forgets λ", "(39) and (40), distributed, r = 3"),
        ("15", "the powers have h for h²", "the GT power (2), centralized, r = 2"),
        ("02", "Proposition 1 has c0 for c1", "compare: Proposition 1, the GT power (18)"),
        ("15", "Proposition 1 has c_X and c_Y swapped", "the GT power (18), lopsided"),
        ("15", "the curves have h for h²", "the UAV power (18), lopsided"),
        ("15", "c2 has c_Y for c_X", "the constants (9) to (13)"),
        ("02", "the UAVs are a millionth off", "compare: Proposition 1, the position (19)"),
        ("02", "the two powers are swapped", "compare: Proposition 1, the UAV power (18)"),
        ("03", "Theorem 1 has c2 for c0", "compare: Theorem 1, P_GT (33)"),
        ("03", "Theorem 2 has c0 for c2", "compare: Theorem 2, P_UAV (43)"),
        ("15", "(41) has λ for λ²", "the distributed cost by Zador's formula"),
        ("15", "Zador's cost has h for h²", "the centralized cost by Zador's formula"),
        ("15", "the point density is the square root", "point density of W"),
        ("04", "the UAVs are far off", "compare: The point density"),
        ("15", "the UAVs are a millionth off", "they are densest at 1.5"),
        ("05", "Theorem 1 has c2 for c0", "compare: Theorem 1"),
        ("05", "the powers are a little high", "compare: The floor"),
        ("06", "Theorem 2 has c0 for c2", "compare: Theorem 2, the cost"),
        ("15", "Theorem 2 has its wall at c_X", "the wall c_Y (43), lopsided"),
        ("15", "the exact curve has its wall at c_X", "the exact curve, lopsided"),
        ("06", "the UAVs are a millionth off", "compare: The exact curves, the GT power"),
        ("06", "the distributed rule is the centralized one", "compare: Theorem 2, the wall"),
        ("04", "the plain move overshoots", "arrives at the figure's positions"),
        ("15", "the closest UAV is selected", "closest to the GT"),
    ],
)
def test_a_plausible_mistake_turns_its_check_red(number, mutant, red):
    assert [ok for name, ok in verdicts(number, mutant).items() if red in name] == [False]


@pytest.mark.parametrize("number", ["00", "04", "05", "06"])
def test_without_a_formula_the_referee_catches_a_poor_solver(number):
    highway = {"gt_shape": "gaussian", "gt_interval": [0, 2000], "gr_interval": [3000, 3500]}
    highway |= {"h": 100, "r": 2.8, "ns": [2, 8], "lams": [0, 0.3, 1]}
    for mutant, is_right in ((None, True), ("the UAVs are drawn in by a fifth", False)):
        found = verdicts(number, mutant, highway)
        assert [ok for name, ok in found.items() if "Lloyd's algorithm, started" in name] == [
            is_right
        ]
