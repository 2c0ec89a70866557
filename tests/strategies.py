"""hypothesis strategies for whole models. Numbers are short decimals, so a failing example reads like a command."""

from functools import cache

from hypothesis import strategies as st

import oampverify as ov


def decimals(low, high):
    return st.integers(round(100 * low), round(100 * high)).map(lambda hundredths: f"{hundredths / 100:g}")


def _beta(shapes, low):
    return st.builds(
        lambda p, q, a, width: f"beta({p},{q},{a},{a}+{width})", shapes, shapes, decimals(*low), decimals(0.5, 2)
    )


SPECTRA = st.one_of(
    st.just("mp"),
    _beta(decimals(1.2, 4), (0.2, 2)),
    st.builds(
        "{}*{}+1*{}".format, decimals(0.3, 3), _beta(decimals(1.5, 3), (0.2, 1)), _beta(decimals(1.5, 3), (2, 4))
    ),
    st.sampled_from(
        ["density(exp(-x)*sqrt((x-1)*(3-x)),1,3)", "uniform(1,3)", "density((1+abs(x-2))*(x-1)*(3-x),1,3)"]
    ),
)
PRIORS = st.one_of(
    st.sampled_from(["rademacher", "gaussian"]),
    st.builds(
        "{}({})".format, st.sampled_from(["sparse-gaussian", "sparse-rademacher", "bernoulli"]), decimals(0.2, 0.8)
    ),
    st.builds(
        "1*point({})+{}*normal({},{})".format, decimals(-1, 1), decimals(0.3, 3), decimals(-1, 1), decimals(0.3, 1)
    ),
)

_spectrum = cache(ov.spectrum)


@st.composite
def models(draw, theta=(0.3, 4), side_cosine=(0.1, 0.7), delta=(0.2, 1)):
    ratio = draw(decimals(*delta))
    noise = _spectrum(draw(SPECTRA), ratio)
    return ov.SpikedModel(
        noise, ratio, draw(decimals(*theta)), draw(PRIORS), draw(PRIORS), draw(decimals(*side_cosine))
    )
