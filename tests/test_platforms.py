"""What pip is asked to install on each platform."""

import platform
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from femcilia.meshing.generated.gmsh_session import _cure

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
GMSH = {"gmsh", "pygmsh"}
DEBIAN = "#1 SMP PREEMPT_DYNAMIC Debian 6.1.76-1 (2024-02-01)"
ALPINE = "#1-Alpine SMP PREEMPT_DYNAMIC Mon, 05 Feb 2024 12:00:00 +0000"


@pytest.mark.parametrize(
    ("system", "machine", "version", "without_wheel"),
    [
        ("linux", "x86_64", DEBIAN, set()),
        ("darwin", "x86_64", "Darwin Kernel Version 22.6.0", set()),
        ("darwin", "arm64", "Darwin Kernel Version 23.3.0", set()),
        ("win32", "AMD64", "10.0.22631", set()),
        ("win32", "ARM64", "10.0.22631", GMSH),
        ("linux", "aarch64", DEBIAN, GMSH),
        ("freebsd14", "amd64", "FreeBSD 14.0-RELEASE", GMSH),
        ("linux", "x86_64", ALPINE, GMSH | {"imagecodecs"}),
    ],
)
def test_libraries_are_left_out_where_they_have_no_wheel(system, machine, version, without_wheel):
    markers = {"sys_platform": system, "platform_machine": machine, "platform_version": version}
    requirements = map(Requirement, PROJECT["dependencies"])
    left_out = {each.name for each in requirements if each.marker and not each.marker.evaluate(markers)}
    assert left_out == without_wheel


@pytest.mark.parametrize(
    ("system", "machine", "libc", "advice"),
    [
        ("Linux", "x86_64", "glibc", "pip install gmsh pygmsh"),
        ("Darwin", "arm64", "", "pip install gmsh pygmsh"),
        ("Windows", "AMD64", "", "pip install gmsh pygmsh"),
        ("Linux", "aarch64", "glibc", "conda-forge"),
        ("Windows", "ARM64", "", "works without it"),
        ("Linux", "x86_64", "musl", "works without it"),
        ("Linux", "x86_64", "", "works without it"),
    ],
)
def test_the_hint_names_pip_only_where_gmsh_has_a_wheel(system, machine, libc, advice, monkeypatch):
    monkeypatch.setattr(platform, "system", lambda: system)
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setattr(platform, "libc_ver", lambda: (libc, ""))
    assert advice in _cure(ImportError())
    assert ("apt install" in _cure(OSError())) == (libc == "glibc")
