"""The library's packages. pyproject.toml cannot discover them, since the top one is this folder, whatever its name."""

from setuptools import find_packages, setup

setup(
    script_name="setup.py",  # or pip would ship this file as a module
    package_dir={"fracinv": "."},
    packages=["fracinv", *(f"fracinv.{name}" for name in find_packages(include=["core", "core.*"]))],
)
