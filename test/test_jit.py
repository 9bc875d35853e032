"""The compile cache: never stale, and never a reason to fail."""

import os
import subprocess
import sys

import pytest

HEADER = "from tdcr_kinetostatics._jit import compiled\n"


@pytest.fixture
def kernels(tmp_path):
    folder = tmp_path / "kernels"
    folder.mkdir()
    (folder / "inner.py").write_text(HEADER + "@compiled\ndef inner():\n    return 1\n")
    (folder / "outer.py").write_text(
        HEADER + "from inner import inner\n@compiled\ndef outer():\n    return 10 * inner()\n"
    )
    return folder


def run_outer(folder, home):
    environment = {key: value for key, value in os.environ.items() if "CACHE" not in key}
    code = "from outer import outer; print(outer(), len(outer.stats.cache_hits))"
    output = subprocess.check_output(
        [sys.executable, "-B", "-c", code], cwd=folder, env={**environment, "HOME": str(home)}
    )
    return [int(word) for word in output.split()]


def test_a_change_in_a_called_kernel_is_noticed(kernels, tmp_path):
    assert [run_outer(kernels, tmp_path) for _ in range(2)] == [[10, 0], [10, 1]]
    (kernels / "inner.py").write_text(HEADER + "@compiled\ndef inner():\n    return 2\n")
    assert run_outer(kernels, tmp_path) == [20, 0]


def test_a_read_only_install_falls_back_to_the_user_cache_and_then_to_none(kernels, tmp_path):
    blocked = kernels / "__pycache__"
    blocked.touch()  # a file in the folder's place stops root too
    assert [run_outer(kernels, tmp_path) for _ in range(2)] == [[10, 0], [10, 1]]
    assert run_outer(kernels, blocked) == [10, 0]
