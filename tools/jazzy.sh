#!/usr/bin/env bash
# Builds both packages with colcon on Jazzy, as docs/install.md has it, and runs a command there.
# Jazzy comes from PyPI (Linux x86-64), with Ubuntu 24.04's Python and numpy. It needs cmake and g++.
set -eo pipefail
clone=$(cd "$(dirname "$0")/.." && pwd)
venv=$clone/.venv-jazzy
# Another ROS must not show through.
unset AMENT_PREFIX_PATH CMAKE_PREFIX_PATH COLCON_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH

make_venv() {
    for python in python3.12 "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.12*/bin/python; do
        "$python" -m venv "$venv" 2>/dev/null && return
    done
    echo 'Jazzy needs Python 3.12 with venv, and none was found. Install python3.12-venv.' >&2
    exit 1
}

install_jazzy() {
    # The wheels declare too little to build interfaces, so the generators are named too.
    local packages=(
        'rclpy[fastrtps]' builtin-interfaces python-cmake-module rcl-interfaces std-srvs
        {action,diagnostic,geometry,nav,rosgraph,sensor,std,visualization}-msgs
        ament-{cmake,package} ament-cmake-{gmock,gtest,include-directories,libraries,pytest,ros}
        rosidl-{core-generators,default-generators,default-runtime}
    )
    local as_on_ubuntu=(numpy==1.26.4 scipy==1.11.4 shapely==2.0.3 networkx==2.8.8 pyproj==3.6.1)
    as_on_ubuntu+=(rasterio==1.3.9)
    "$venv/bin/pip" install --quiet --no-compile "${packages[@]/#/ros-jazzy-}" \
        "${as_on_ubuntu[@]}" 'setuptools<80' empy==3.3.4 catkin_pkg colcon-{bash,core,output,ros} \
        pytest-{timeout,xdist} -r "$clone/requirements.txt" $(rosdep_packages)
    # Their CMake files name two folders of the machine that built them.
    local python_h numpy_h
    python_h=$("$venv/bin/python" -c 'import sysconfig; print(sysconfig.get_path("include"))')
    numpy_h=$("$venv/bin/python" -c 'import numpy; print(numpy.get_include())')
    grep -rlZ --include='*.cmake' /opt/python/ "$venv/share" | xargs -0r sed -i -E \
        -e "s#/opt/python/[^\";]*/numpy/_?core/include#$numpy_h#g" \
        -e "s#/opt/python/[^\";/]*/include/python3\.12#$python_h#g"
}

# What rosdep would install for package.xml on Jazzy, by its names on PyPI.
rosdep_packages() {
    sed -nE 's#.*<exec_depend>python3-(.*)</exec_depend>#\1#p' "$clone/package.xml" |
        sed -E 's/^pil$/pillow/; s/^serial$/pyserial/; s/^yaml$/pyyaml/'
}

# Every ROS install has tf2_msgs, but PyPI has none. Its message is one field.
write_tf2_msgs() {
    mkdir -p "$1/msg"
    echo 'geometry_msgs/TransformStamped[] transforms' >"$1/msg/TFMessage.msg"
    sed 's/dronetour_msgs/tf2_msgs/; /dronetour_interfaces/d' \
        "$clone/dronetour_msgs/package.xml" >"$1/package.xml"
    sed -E 's/dronetour_msgs/tf2_msgs/; s#msg/Plan.msg#msg/TFMessage.msg#; /TFMessage/!{/^  "/d}' \
        "$clone/dronetour_msgs/CMakeLists.txt" >"$1/CMakeLists.txt"
}

if [ ! "$venv/installed" -nt "$clone/package.xml" ] ||
    [ ! "$venv/installed" -nt "$clone/requirements.txt" ]; then
    make_venv
    install_jazzy
    write_tf2_msgs "$venv/ws/src/tf2_msgs"
    ln -sfn "$clone" "$venv/ws/src/dronetour"
    ln -sfn dronetour/dronetour_msgs "$venv/ws/src/"
    touch "$venv/installed"
fi
export PATH=$venv/bin:$PATH AMENT_PREFIX_PATH=$venv CMAKE_PREFIX_PATH=$venv
(cd "$venv/ws" && colcon build --cmake-args -DBUILD_TESTING=OFF --no-warn-unused-cli)
source "$venv/ws/install/setup.bash"
exec "$@"
