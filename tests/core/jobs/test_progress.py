import numpy as np

from dagtex.core.model.progress import Progress


def test_a_listener_gets_plain_floats_whatever_counts_the_work():
    told = []
    progress = Progress("baking", np.float32(4), lambda *each: told.extend(each))
    progress.advance(np.int64(1))
    assert told[1] == 0.25 and [type(each) for each in told] == [str, float, float]
