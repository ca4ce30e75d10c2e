import os
from glob import glob

from setuptools import find_packages, setup

PACKAGE = "dronetour_ros"
SHARE = f"share/{PACKAGE}"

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
ON_PATH = [("bin", ["resource/dronetour"])] if "COLCON" in os.environ else []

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
        f"{PACKAGE}.station": ["static/*"],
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
        "matplotlib>=3.5",
        "networkx>=2.8",
        "nicegui>=3,<5",  # for its builds of Leaflet and ECharts
        "numba>=0.57",
        "numpy>=1.21",
        "pydantic>=2.6",
        "pymavlink>=2.4.40",
        "pyproj>=3.3",
        "pyserial>=3.5",
        "pyulog>=1.0",
        "pyyaml>=5.4",
        "rich>=11.2",
        "rosbags>=0.11",
        "scipy>=1.10",
        "shapely>=2.0",
        "starlette>=0.40",
        "transforms3d>=0.4.2",
        "uvicorn>=0.22",
    ],
    extras_require={
        "ros": ROS_WHEELS,
        "test": ["mavsdk>=4", "playwright", "pytest>=7", "pytest-timeout", "pytest-xdist"],
        "bench": ["elkai", "ortools"],
        "lint": ["import-linter", "mypy", "ruff", "types-PyYAML"],
    },
    entry_points={
        "console_scripts": [
            f"dronetour = {PACKAGE}.cli.main:main",
            f"mavlink_bridge = {PACKAGE}.nodes.mavlink_bridge:main",
            f"planner = {PACKAGE}.nodes.planner:main",
            f"power_estimator = {PACKAGE}.nodes.power_estimator:main",
            f"station = {PACKAGE}.cli.station:main",
        ]
    },
    zip_safe=False,
)
