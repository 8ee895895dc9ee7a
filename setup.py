"""Packaging for pip and colcon. The metadata is here because colcon reads setup.py."""

import re
from pathlib import Path

from setuptools import find_packages, setup

HEAD = [
    # pickup/protocol/tcp_framing.py uses parts of it that a later series may rename.
    "aiocoap>=0.4.17,<0.5",
    # What aiocoap.oscore imports. Its `oscore` extra adds EDHOC, which has no 32-bit ARM wheel.
    # The distributions' own packages must satisfy these bounds, so that nothing is compiled.
    "cbor2>=5.4.6",
    "cryptography>=3.4.8",
    "filelock>=3.6",
    "paho-mqtt>=2.1",
]
MAVLINK = ["pymavlink>=2.4.42", "pyserial>=3.5"]
# For users' files that are not UTF-8. A companion reads the scenario.
TEXT = ["charset-normalizer>=3.3"]
# To find heads by name, and the addresses at which the ground store takes uploads.
NETWORK = ["ifaddr>=0.2", "zeroconf>=0.143"]
ONBOARD = [*HEAD, *MAVLINK, *NETWORK, *TEXT, "numpy>=1.26", "transforms3d>=0.4.2"]
PLAN = [
    *MAVLINK,
    *TEXT,
    "defusedxml>=0.7",
    "jinja2>=3.1",
    "matplotlib>=3.6",
    "mgrs>=1.5",
    "numba>=0.59",
    "numpy>=1.26",
    "openpyxl>=3.1",
    "pyogrio>=0.10",
    "pyproj>=3.6",
    "python-calamine>=0.8",
    "scikit-learn>=1.4",
    "scipy>=1.11",
    "shapely>=2.0",
]
CONSOLE = ["nicegui>=4.2; python_version >= '3.11'", "nicegui>=3.19; python_version < '3.11'"]
TABLE = ["pandas>=2.0"]
TERRAIN = ["contourpy>=1.0", "pillow>=9.0", "rasterio>=1.3"]
# Community builds of ROS 2 Jazzy, which exist for Linux x86-64 only.
WHEELS_EXIST = "sys_platform == 'linux' and platform_machine == 'x86_64'"
ROS = [
    f"ros-rclpy[fastrtps]==7.1.6; {WHEELS_EXIST}",
    f"ros-common-interfaces==5.3.6; {WHEELS_EXIST}",
]
DEV = [
    "aiocoap[oscore]",
    "axe-playwright-python",
    "coverage>=7.10.6",
    "hypothesis",
    "import-linter>=2.6",
    "jsonschema",
    "mavsdk>=4",
    "mpremote",
    "mypy",
    "pandas-stubs",
    "playwright",
    "psutil",
    "pytest",
    "pytest-cov>=7",
    "pytest-timeout",
    "pytest-xdist",
    "rosbags",
    "ruff",
    "setuptools>=70.1",
    "types-PyYAML",
    "xlwt",
]


def version():
    """Read from the package's text, since it cannot be imported before it is installed."""
    source = Path("src/uavwsn/__init__.py").read_text(encoding="utf-8")
    return re.search(r'^__version__ = "(.+)"$', source, re.MULTILINE)[1]


def files(pattern):
    return sorted(map(str, Path().glob(pattern)))


setup(
    name="uavwsn",
    version=version(),
    description="Collect data from wireless sensor networks with a fleet of drones",
    license="Apache-2.0",
    python_requires=">=3.10",
    package_dir={"": "src"},
    packages=find_packages("src"),
    package_data={"": ["py.typed", "*.j2", "*.css", "*.js", "*.yaml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["config/uavwsn"]),
        ("lib/uavwsn", files("scripts/nodes/*")),
        ("share/uavwsn", ["package.xml"]),
        ("share/uavwsn/examples", files("examples/*.*")),
        ("share/uavwsn/launch", files("launch/*.launch.py")),
        ("share/uavwsn/config", files("config/*.*")),
        ("share/uavwsn/config/demo", files("config/demo/*")),
        ("share/uavwsn/config/example", files("config/example/*")),
        ("share/uavwsn/config/install", files("config/install/*")),
        ("share/uavwsn/config/schemas", files("config/schemas/*")),
        ("share/uavwsn/config/systemd", files("config/systemd/*")),
        ("share/uavwsn/config/wifi", files("config/wifi/*")),
        ("share/uavwsn/micropython", files("src/micropython/*.py")),
        ("share/uavwsn/micropython/esp32", files("src/micropython/esp32/*.*")),
        ("share/uavwsn/micropython/uavwsn_head", files("src/micropython/uavwsn_head/*.py")),
    ],
    install_requires=[
        "backports.strenum>=1.3; python_version < '3.11'",
        "packaging>=21.3",
        "pydantic>=2.9",
        "PyYAML>=6.0",
        "rich>=13.7",
        "typer>=0.12",
        "typing-extensions>=4.12",
    ],
    extras_require={
        "head": HEAD,
        "onboard": ONBOARD,
        "plan": PLAN,
        "console": CONSOLE,
        "table": [*HEAD, *TABLE, *TEXT],
        "terrain": TERRAIN,
        "ros": ROS,
        "all": sorted({*ONBOARD, *PLAN, *CONSOLE, *TABLE, *TERRAIN, *ROS}),
        "dev": DEV,
        # colcon runs pytest only for a package that names it here.
        "test": [
            "aiocoap[oscore]",
            "hypothesis",
            "jsonschema",
            "psutil",
            "pytest",
            "pytest-timeout",
        ],
        "benchmarks": ["elkai", "psutil", "pyvrp"],
    },
    entry_points={"console_scripts": ["uavwsn = uavwsn.cli.main:main"]},
    zip_safe=False,
)
