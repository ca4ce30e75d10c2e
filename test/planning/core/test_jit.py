import shutil
from pathlib import Path

import pytest

import dronetour_ros
from dronetour_ros.planning.core.jit import CACHE_FOLDER, cache_key


@pytest.fixture
def package(tmp_path):
    source = Path(dronetour_ros.__file__).parent
    return shutil.copytree(source, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))


def test_the_cache_is_named_after_the_sources_wherever_they_are(package):
    assert CACHE_FOLDER.name == f"kernels-{cache_key(package)}"


@pytest.mark.parametrize(
    ("module", "old", "new"),
    [
        (
            "core/problem.py",
            "    time_s: Floats\n    energy_wh: Floats\n",
            "    energy_wh: Floats\n    time_s: Floats\n",
        ),
        ("core/problem.py", "SLACK_WH = 1e-9", "SLACK_WH = 1e-8"),
        ("core/jit.py", 'error_model="numpy"', 'error_model="python"'),
        ("search/moves.py", "return", "return "),
    ],
)
def test_an_edit_to_what_a_kernel_depends_on_starts_a_new_cache(package, module, old, new):
    before, path = cache_key(package), package / "planning" / module
    path.write_text(path.read_text().replace(old, new, 1))
    assert cache_key(package) != before


def test_an_edit_elsewhere_keeps_the_cache(package):
    before = cache_key(package)
    (package / "planning/replan.py").write_text("")
    assert cache_key(package) == before
