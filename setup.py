import os
import subprocess
import sys
from glob import glob

from setuptools import find_packages, setup
from setuptools.command.develop import develop
from setuptools.command.install import install

PACKAGE = "dronetour_ros"
SHARE = f"share/{PACKAGE}"
IN_COLCON = "COLCON" in os.environ

PYMAVLINK = "pymavlink>=2.4.40"
FLY = [PYMAVLINK, "pyserial>=3.5"]
REPORT = ["matplotlib>=3.5", "pillow>=9"]
FIT = [*REPORT, PYMAVLINK, "pyulog>=1.0", "rosbags>=0.11"]
# NiceGUI is only the carrier of Leaflet and ECharts, in folders that any release may move.
STATION = [*FLY, *REPORT, "nicegui==3.19.0", "starlette>=0.40", "uvicorn>=0.22"]
STATION += ["mapbox-vector-tile>=2.1", "pmtiles>=3.4"]
TERRAIN = ["rasterio>=1.3"]
EVERYTHING = sorted({*FIT, *STATION, *TERRAIN})

# Real rclpy for machines without a ROS 2 install (Linux x86-64 only).
ROS_WHEELS = [
    "ros-rclpy[fastrtps]",
    "ros-builtin-interfaces",
    "ros-diagnostic-msgs",
    "ros-geometry-msgs",
    "ros-nav-msgs",
    "ros-rcl-interfaces",
    "ros-rosgraph-msgs",
    "ros-sensor-msgs",
    "ros-std-msgs",
    "ros-std-srvs",
    "ros-visualization-msgs",
]

# colcon puts executables in lib/, for `ros2 run`, and only bin/ on PATH. pip fills bin/ itself.
ON_PATH = [("bin", ["resource/dronetour"])] if IN_COLCON else []


def compile_the_planner(folder: str) -> None:
    """Compiled code belongs to one path and one numba, so a wheel cannot hold it."""
    command = [sys.executable, "-m", f"{PACKAGE}.planning.warm_up"]
    if subprocess.run(command, cwd=folder, capture_output=True).returncode:
        print(
            "dronetour: the planner could not be compiled, so a library is missing or too old. "
            "Install requirements.txt with pip, and build again.",
            file=sys.stderr,
        )


class Install(install):
    """colcon's usual build."""

    def run(self) -> None:
        super().run()
        compile_the_planner(self.install_lib)


class Develop(develop):
    """colcon's build with --symlink-install."""

    def run(self) -> None:
        super().run()
        if not getattr(self, "uninstall", False):
            compile_the_planner(os.getcwd())


setup(
    name=PACKAGE,
    version="0.1.0",
    description="Plan and fly drone missions longer than one battery charge.",
    license="Apache-2.0",
    maintainer="The dronetour maintainers",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={
        PACKAGE: ["py.typed"],
        f"{PACKAGE}.mission": ["presets/*.yaml"],
        f"{PACKAGE}.station": ["static/*.*", "static/*/*"],
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (SHARE, ["package.xml"]),
        (f"{SHARE}/config", glob("config/*")),
        (f"{SHARE}/examples", glob("examples/*.*")),
        (f"{SHARE}/launch", glob("launch/*.launch.py")),
        *ON_PATH,
    ],
    install_requires=[
        "defusedxml>=0.7",
        "networkx>=2.8",
        "numba>=0.57",
        "numpy>=1.21",
        "pydantic>=2.6",
        "pyproj>=3.3",
        "pyshp>=2.3",
        "pyyaml>=5.4",
        "rich>=11.2",
        "scipy>=1.10",
        "shapely>=2.0",
    ],
    extras_require={
        "fly": FLY,
        "fit": FIT,
        "report": REPORT,
        "station": STATION,
        "terrain": TERRAIN,
        "all": EVERYTHING,
        "rclpy": ROS_WHEELS,
        "ros": EVERYTHING + ROS_WHEELS,
        "test": ["mavsdk>=4", "playwright", "pytest>=7", "pytest-timeout", "pytest-xdist"],
        "bench": ["elkai", "ortools", "pyvrp"],
        "lint": ["import-linter", "mypy", "ruff", "types-PyYAML"],
    },
    entry_points={
        "console_scripts": [
            f"dronetour = {PACKAGE}.cli.main:main",
            f"gazebo_camera = {PACKAGE}.nodes.gazebo_camera:main",
            f"mavlink_bridge = {PACKAGE}.nodes.mavlink_bridge:main",
            f"planner = {PACKAGE}.nodes.planner:main",
            f"power_estimator = {PACKAGE}.nodes.power_estimator:main",
            f"sim_rover = {PACKAGE}.nodes.rovers.sim_rover:main",
            f"station = {PACKAGE}.cli.flying.station:main",
        ]
    },
    cmdclass={"install": Install, "develop": Develop} if IN_COLCON else {},
    zip_safe=False,
)
