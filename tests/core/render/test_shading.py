"""The one shading function: the portable reader's, compiled as C, against its NumPy twin."""

import ctypes

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dagtex.core.lookup.reader_source import reader_source
from dagtex.core.model.layers import LAYERS
from dagtex.core.render import shading
from support.readers import native_library

SETTERS = "".join(
    f"if (s.baked >> {layer.kind} & 1) "
    f"memcpy(&s.{layer.member or name}, in + {3 * layer.kind}, {4 * layer.channels});"
    for name, layer in LAYERS.items()
)
HARNESS = f"""
void run(const float* in, uint baked, float shadow, float* out) {{
    dt_surface s = dt_plain_surface();
    dt_query q = {{0}};
    s.baked = baked;
    {SETTERS}
    dt_material m = dt_engine_material(s, shadow);
    memcpy(out, &m, sizeof m);
    dt_vec3* colors = (dt_vec3*)(out + 10);
    colors[0] = dt_shade(s, shadow);
    colors[1] = dt_show(s, q, DT_SHOW_COMBINED, shadow);
    for (int i = 0; i < DT_LAYER_COUNT; i++) colors[2 + i] = dt_show(s, q, i, shadow);
}}
"""


@given(baked=st.sets(st.sampled_from(list(LAYERS))), seed=st.integers(0, 10**6))
def test_the_twins_agree_whichever_layers_were_baked(baked, seed):
    rng = np.random.default_rng(seed)
    values, shadow = rng.uniform(0, 3, (len(LAYERS), 3)).astype(np.float32), rng.random()
    found = np.empty(16 + 3 * len(LAYERS), np.float32)
    mask = sum(1 << LAYERS[name].kind for name in baked)
    reader = native_library(reader_source("c") + HARNESS)
    reader.run(values.ctypes, mask, ctypes.c_float(shadow), found.ctypes)
    surface = shading.SurfaceValues(
        (name, values[LAYERS[name].kind, : LAYERS[name].channels]) for name in baked
    )
    expected = [
        *vars(shading.engine_material(surface, shadow)).values(),
        *[shading.shade(surface, shadow)] * 2,
        *(shading.show(surface[name], layer) * np.ones(3) for name, layer in LAYERS.items()),
    ]
    assert found == pytest.approx(np.concatenate(expected), rel=1e-5)
