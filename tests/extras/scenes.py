"""Random small networks, for the property tests."""

import numpy as np
from hypothesis import strategies as st

import relaylib as rl

rules = st.sampled_from(["centralized", "distributed"])
lams = st.floats(0.05, 20)
any_lam = lams | st.sampled_from([0, np.inf])


@st.composite
def scenes(draw, dims=(1, 2), exponents=(1, 1.5, 2, 3, 4.5), gts=(3, 9), grs=(1, 4)):
    """A network of weighted points in general position, and places for three UAVs."""
    rng, dim = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.sampled_from(dims))
    sizes = draw(st.integers(*gts)), draw(st.integers(*grs))
    gt, gr = (rl.Points(rng.normal(size=(m, dim)), rng.uniform(0.1, 1, m)) for m in sizes)
    r, h = draw(st.sampled_from(exponents)), draw(st.sampled_from([0, 0.3]))
    return rl.Network(gt, gr, r, h), rng.normal(size=(3, dim))
