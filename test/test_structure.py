"""The layout that docs/architecture.md describes. import-linter checks the layers."""

import ast
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MODULES = [p for p in (ROOT / "dronetour_ros").rglob("*.py") if not p.name.startswith("__")]
OPTIONAL = "matplotlib nicegui pymavlink pyulog rclpy rosbags serial starlette uvicorn"


def test_no_folder_has_more_than_about_ten_modules():
    sizes = Counter(path.parent for path in MODULES)
    assert {folder: size for folder, size in sizes.items() if size > 11} == {}


def test_every_class_says_what_it_is():
    silent = [
        f"{path.name}: {node.name}"
        for path in MODULES
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ClassDef) and not ast.get_docstring(node)
    ]
    assert silent == []


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))])
def test_the_links_of_the_manual_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            slugs = [re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs, f"{target}#{anchor}"


def without_the_extras(*words):
    program = (
        f"import sys; sys.modules.update(dict.fromkeys({OPTIONAL.split()}));"
        "from dronetour_ros.cli.main import main; sys.exit(main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", program, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=200)


@pytest.mark.long
def test_planning_and_export_need_no_extra_and_the_rest_names_its_own(tmp_path):
    mission, plan = ROOT / "examples/orchard.yaml", tmp_path / "plan.json"
    assert without_the_extras("plan", mission, "-o", plan).returncode == 0
    assert without_the_extras("export", plan, "--format", "qgc", "-o", tmp_path).returncode == 0
    for extra, words in {
        "report": ("export", plan, "--format", "html", "-o", tmp_path / "plan.html"),
        "fly": ("sim", mission, "--autopilot", "px4", "--connect", "udpout:127.0.0.1:9"),
    }.items():
        result = without_the_extras(*words)
        assert result.returncode == 1
        assert f"pip install '.[{extra}]'" in result.stderr and "Traceback" not in result.stderr
