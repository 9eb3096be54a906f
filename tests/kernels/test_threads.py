import pytest

from dagtex.kernels import threads


def test_ctrl_c_on_entering_a_callback_is_not_lost(monkeypatch):
    if threads.thread_count() < 2:
        pytest.skip("one core needs no callback")

    class Interrupted(list):
        def __getitem__(self, index):
            raise KeyboardInterrupt

    monkeypatch.setattr(threads, "_current", Interrupted())
    with pytest.raises(KeyboardInterrupt):
        threads.in_parallel(abs, [1, 2, 3])
