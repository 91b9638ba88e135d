"""Asks pip for a wheel of every dependency, for each system and each Python that we claim. Nothing is installed."""

import argparse
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterable
from email import message_from_bytes
from email.message import Message
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from scripts.platforms.project import dependencies, pythons


class System(NamedTuple):
    sys_platform: str
    platform_system: str
    platform_machine: str
    tags: tuple[str, ...]

    def markers(self, python: str) -> dict[str, str]:
        return {
            "sys_platform": self.sys_platform,
            "platform_system": self.platform_system,
            "platform_machine": self.platform_machine,
            "os_name": "nt" if self.sys_platform == "win32" else "posix",
            "python_version": python,
            "python_full_version": f"{python}.0",
        }


# pip adds the older versions of macOS by itself, but not those of glibc.
LINUX_ARM = (*(f"manylinux_2_{minor}_aarch64" for minor in range(28, 16, -1)), "manylinux2014_aarch64")
SYSTEMS = {
    "windows": System("win32", "Windows", "AMD64", ("win_amd64",)),
    "mac-arm": System("darwin", "Darwin", "arm64", ("macosx_14_0_arm64",)),
    "mac-intel": System("darwin", "Darwin", "x86_64", ("macosx_13_0_x86_64",)),
    "linux-arm": System("linux", "Linux", "aarch64", LINUX_ARM),
}


def applying(lines: Iterable[str], markers: dict[str, str]) -> list[Requirement]:
    """Those that hold on the target, without their markers: pip would evaluate them for this machine."""
    found = []
    for requirement in map(Requirement, lines):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""} | markers):
            requirement.marker = None
            found.append(requirement)
    return found


def _metadata(wheel: Path) -> Message:
    with zipfile.ZipFile(wheel) as archive:
        (name,) = (own for own in archive.namelist() if own.count("/") == 1 and own.endswith(".dist-info/METADATA"))
        return message_from_bytes(archive.read(name))


def unmet(wanted: list[Requirement], wheels: dict[str, Message], markers: dict[str, str]) -> list[Requirement]:
    """What the target needs and these wheels lack, such as a package that only Windows asks for."""
    missing, waiting, seen = [], list(wanted), set()
    while waiting:
        if (requirement := waiting.pop()) in seen:
            continue
        seen.add(requirement)
        wheel = wheels.get(canonicalize_name(requirement.name))
        if wheel is None or not requirement.specifier.contains(wheel["Version"], prereleases=True):
            missing.append(requirement)
            continue
        for extra in "", *requirement.extras:
            waiting += applying(wheel.get_all("Requires-Dist", []), markers | {"extra": extra})
    return missing


def resolve(system: System, python: str) -> dict[str, Message]:
    """Each wheel's metadata, by its name. Raises LookupError, with pip's words, if one is missing."""
    markers = system.markers(python)
    wanted = applying(dependencies("dask"), markers)
    pip = [sys.executable, "-m", "pip", "download", "--quiet", "--only-binary", ":all:", "--python-version", python]
    pip += [f"--platform={tag}" for tag in system.tags]
    while True:
        with tempfile.TemporaryDirectory() as folder:
            done = subprocess.run([*pip, "--dest", folder, *map(str, wanted)], capture_output=True, text=True)
            if done.returncode:
                errors = [line for line in done.stderr.splitlines() if line.startswith("ERROR")]
                raise LookupError("\n".join(errors) or done.stderr)
            found = map(_metadata, Path(folder).glob("*.whl"))
            wheels: dict[str, Message] = {canonicalize_name(own["Name"]): own for own in found}
        if not (missing := unmet(wanted, wheels, markers)):
            return wheels
        if set(missing) <= set(wanted):
            raise LookupError(f"pip gave no wheel for {', '.join(map(str, missing))}")
        wanted += missing


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--system", action="append", choices=SYSTEMS, help="by default all")
    parser.add_argument("--python", action="append", help="by default those of pyproject.toml")
    arguments, failed = parser.parse_args(), False
    for name in arguments.system or SYSTEMS:
        for python in arguments.python or pythons():
            try:
                wheels = resolve(SYSTEMS[name], python)
                shown = (
                    f"{own} {wheels[own]['Version']}" for own in ("numba", "llvmlite", "numpy", "scipy", "pyarrow")
                )
                outcome = f"{len(wheels)} wheels, with {', '.join(shown)}"
            except LookupError as error:
                outcome, failed = f"FAILED\n{error}", True
            print(f"{name}, Python {python}: {outcome}", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
