"""The other end of a `BlenderProcess`."""

import os
import pickle
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...core.model.arrays import Array
from ...core.model.errors import DagTexError
from ..cli.console import silence_stdout
from .farm import TraceOptions


class _Blender:
    def __init__(self) -> None:
        import bpy

        from ..scene import files

        self._bpy, self._files = bpy, files
        self.folder = Path(tempfile.mkdtemp(prefix="dagtex-"))

    def pack(self, scene: Path, unsaved_images: Path) -> bytes:
        """One file that holds a scene with its libraries and textures."""
        self._files.open_scene(scene)
        self._bpy.ops.object.make_local(type="ALL")
        self._files.restore_unsaved_images(unsaved_images)
        for image in (each for each in self._bpy.data.images if each.is_dirty):
            image.pack()
        with suppress(RuntimeError):  # what is missing here is missing on a worker too
            self._bpy.ops.file.pack_all()
        self._files.save_copy(self.folder / "packed.blend")
        return (self.folder / "packed.blend").read_bytes()

    def open_packed(self, blend: bytes, place: tuple[str, str], options: TraceOptions) -> None:
        (self.folder / "scene.blend").write_bytes(blend)
        self._files.open_scene(self.folder / "scene.blend")
        self._scene, self._options = self._bpy.data.scenes[place[0]], options
        self._layer = self._scene.view_layers[place[1]]

    def trace(self, *chunk: Any) -> Array:
        from .device import asking_for
        from .tracer import trace_targets

        place = self._bpy.context.temp_override(scene=self._scene, view_layer=self._layer)
        with place, asking_for(self._options.device):
            return trace_targets(self._scene, self._options, *chunk)


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    silence_stdout()
    blender = _Blender()
    try:
        with suppress(EOFError, BrokenPipeError):
            while True:
                name, arguments = pickle.load(sys.stdin.buffer)
                try:
                    result = getattr(blender, name)(*arguments)
                except DagTexError as error:
                    result = error
                pickle.dump(result, answers)
                answers.flush()
    finally:
        shutil.rmtree(blender.folder, ignore_errors=True)
    os._exit(0)  # some versions of the module hang or crash as Python shuts down


if __name__ == "__main__":
    main()
