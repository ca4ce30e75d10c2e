#!/usr/bin/env bash
# Runs a command with Gazebo Harmonic: the one that is installed, or else conda-forge's in .gazebo.
set -eo pipefail
prefix=$(cd "$(dirname "$0")/.." && pwd)/.gazebo
gz sim --versions >/dev/null 2>&1 && exec "$@"

if [ ! -f "$prefix/installed" ]; then
    conda=$(command -v micromamba || command -v mamba || command -v conda) || {
        echo 'Install Gazebo Harmonic, or micromamba, which can then install it here.' >&2
        exit 1
    }
    echo "Installing Gazebo into $prefix. This takes a few minutes, once."
    rm -rf "$prefix"
    "$conda" create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge \
        gz-sim8 gz-tools2
    touch "$prefix/installed"
fi
export CONDA_PREFIX=$prefix PATH=$PATH:$prefix/bin
for script in "$prefix"/etc/conda/activate.d/*.sh; do source "$script"; done
exec "$@"
