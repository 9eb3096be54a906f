import subprocess
import sys

import pytest

from dagtex.kernels.jit import source_digest


@pytest.mark.parametrize(
    "line", ["from . import layout as at", "from .layout import (\n    SIZE,\n)"]
)
def test_an_edit_to_an_imported_module_changes_the_cache(tmp_path, line):
    (tmp_path / "lookup.py").write_text(line)
    digests = set()
    for size in (6, 7):
        (tmp_path / "layout.py").write_text(f"SIZE = {size}")
        source_digest.cache_clear()
        digests.add(source_digest(tmp_path / "lookup.py"))
    assert len(digests) == 2


def test_programs_that_tests_start_use_the_tests_own_cache(pytestconfig):
    printed = subprocess.check_output([sys.executable, "-m", "dagtex", "cache"], text=True)
    assert printed.startswith(str(pytestconfig.rootpath / ".pytest_cache"))
