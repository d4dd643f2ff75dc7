"""The notebooks' checks can fail: a quick part of `mutants`."""

import pytest
from mutants import verdicts

pytestmark = pytest.mark.long


@pytest.mark.parametrize(
    ("number", "mutant", "red"),
    [
        ("01", "the plain move overshoots", "no iteration raises the cost"),
        ("01", "the loss has h for h²", "no other choice of relays costs less than (7)"),
        ("01", "the plain distributed rule forgets λ", "by the GT alone costs less than (39)"),
        ("01", "the powers have h for h²", "both powers are the averages"),
        ("02", "Proposition 1 has c_X and c_Y swapped", "the powers (18)"),
        ("02", "the curves have h for h²", "the powers (18)"),
        ("02", "c2 has c_Y for c_X", "the five constants"),
        ("03", "(41) has λ for λ²", "distributed: the high-resolution cost"),
        ("03", "Zador's cost has h for h²", "centralized: the high-resolution cost"),
        ("06", "Theorem 2 has its wall at c_X", "Theorem 2's wall"),
        ("06", "the exact curve has its wall at c_X", "the exact powers"),
        ("02", "the UAVs are a millionth off", "The UAV is at (19)"),
        ("02", "the two powers are swapped", "never raises the UAV power"),
        ("03", "the point density is the square root", "point density of W"),
        ("04", "the UAVs are a millionth off", "centroids of their cells"),
        ("06", "the UAVs are a millionth off", "every point over its exact value"),
        ("06", "the distributed rule is the centralized one", "no point passes the wall"),
        ("06", "the closest UAV is selected", "closest to the GT"),
    ],
)
def test_a_plausible_mistake_turns_its_check_red(number, mutant, red):
    assert [ok for name, ok in verdicts(number, mutant).items() if red in name] == [False]
