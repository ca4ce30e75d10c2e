import subprocess
import sys

import pytest

from dronetour_ros.io.files import installed_file


@pytest.mark.long
def test_the_studies_run_and_leave_a_picture(tmp_path):
    script, picture = installed_file("examples/paper_studies.py"), tmp_path / "studies.png"
    printed = subprocess.check_output([sys.executable, script, "--quick", "-o", picture], text=True)
    assert printed.count("search") == 3
    assert picture.read_bytes().startswith(b"\x89PNG")
