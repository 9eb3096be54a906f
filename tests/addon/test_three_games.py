"""What a game does with an exported level, in real three.js."""

import pytest

from support import courtyard, engines
from support.courtyard import SHADED, SIZE, STAND, SUNNY, UNDER_WALL, color_at, psnr

pytestmark = pytest.mark.slow

FIGURE = """const figure = new THREE.Mesh(new THREE.BoxGeometry(0.5, 1.2, 0.5), new THREE.MeshStandardMaterial());
scene.add(figure.translateX(1).translateY(0.6));
"""
IN_THE_SHADE = """const cube = new THREE.Mesh(new THREE.BoxGeometry(0.4, 0.4, 0.4), new THREE.MeshLambertMaterial());
scene.add(cube.translateX(-1.7).translateY(0.2).translateZ(1));
"""
TORCH = """scene.add(new THREE.PointLight(0xffffff, 1, 1.2).translateX(-1.4).translateY(0.5));"""
MOVED = """const whole = new THREE.Matrix4().makeRotationY(2).setPosition(40, 7, -25);
for (const each of [scene.children[0], figure, camera]) each.applyMatrix4(whole);
scene.add(dagtex.apply((await new GLTFLoader().loadAsync("scene.glb")).scene.translateX(-90)));"""
ENVIRONMENT = """const white = new THREE.DataTexture(new Float32Array(4 * 64 * 32).fill(1), 64, 32, THREE.RGBAFormat, THREE.FloatType);
scene.environment = Object.assign(white, { mapping: THREE.EquirectangularReflectionMapping, needsUpdate: true });"""


@pytest.fixture
def picture(scene, tmp_path):
    engines.node_modules()
    courtyard.build()
    return lambda script="": engines.three_picture(tmp_path, SIZE, "lit", script)


def test_a_figure_with_a_torch_in_a_level_that_is_moved_and_used_twice(picture, tmp_path):
    engines.export(textures := courtyard.bake(), "three", tmp_path)
    bare, with_figure = picture(ENVIRONMENT), picture(FIGURE)
    assert engines.psnr_against_preview(bare, textures, antialias=1) >= 38
    assert color_at(with_figure, SHADED) == pytest.approx(color_at(bare, UNDER_WALL), abs=0.06)
    assert color_at(with_figure, SUNNY) == pytest.approx(color_at(bare, SUNNY), abs=0.005)
    top = color_at(with_figure, (*STAND[:2], 1.2))
    assert top.mean() == pytest.approx(color_at(bare, SUNNY).mean() * 1.3, abs=0.08)
    assert psnr(picture(FIGURE + MOVED), with_figure) >= 40
    lit = color_at(picture(TORCH), UNDER_WALL)
    assert lit.mean() > color_at(bare, UNDER_WALL).mean() + 0.15


@pytest.mark.parametrize("lightmap_uv", [False, True])
def test_any_lit_material_takes_the_light_in_the_air(picture, tmp_path, lightmap_uv):
    engines.export(courtyard.bake(), "three", tmp_path, lightmap_uv=lightmap_uv, lightmap_size=256)
    drawn = picture(IN_THE_SHADE)
    floor = color_at(drawn, UNDER_WALL).mean()
    assert color_at(drawn, (-1.7, -1, 0.4)).mean() == pytest.approx(1.3 * floor, abs=0.1)
