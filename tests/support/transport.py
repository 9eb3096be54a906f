"""Both transports of the current scene, as a bake would make them."""

from contextlib import contextmanager

from dagtex.addon.api import current_scene
from dagtex.addon.cycles.tracer import CyclesTracer
from dagtex.core.jobs.runner import Runner
from dagtex.core.model.settings import BakeSettings
from dagtex.core.transport.choice import Transports
from dagtex.core.transport.cycles import CyclesTransport
from dagtex.core.transport.interface import Emitters


@contextmanager
def fast_and_cycles(voxels=None):
    settings, runner = BakeSettings("light", tracer="fast", voxels=voxels), Runner()
    with current_scene() as (scene, snapshot):

        def cycles_for(emitters):
            return CyclesTransport(scene, CyclesTracer(scene, snapshot, settings, emitters), runner)

        yield Transports(scene, settings, runner, cycles_for)(Emitters()), cycles_for(Emitters())
