"""An aarch64 Python with our libraries, under qemu. It needs Debian's apt, but not root: all goes into one folder."""

import re
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from scripts.platforms.project import dependencies
from scripts.platforms.wheels import LINUX_ARM


def _unpack(state: Path, architecture: str, packages: list[str], into: Path, *, alone: bool = False) -> None:
    """From the machine's own sources, with a state in which nothing is installed, so that apt fetches all it needs."""
    if into.exists():
        return
    home = state / f"apt-{architecture}"
    shutil.rmtree(home, ignore_errors=True)
    for folder in "lists/partial", "archives/partial", "unpacked":
        (home / folder).mkdir(parents=True)
    (home / "status").touch()
    settings = {
        "APT::Architecture": architecture,
        "APT::Architectures": architecture,
        "Dir::State": home,
        "Dir::State::status": home / "status",
        "Dir::Cache": home,
        "Dir::Log": home,
    }
    # Read after the machine's own settings, whose hooks would clean and refresh the system's caches.
    hooks = "#clear APT::Update::Pre-Invoke;\n#clear APT::Update::Post-Invoke;\n"
    hooks += "#clear APT::Update::Post-Invoke-Success;\n#clear APT::Architectures;\n"
    lines = "".join(f'{key} "{value}";\n' for key, value in settings.items())
    (home / "apt.conf").write_text(hooks + lines, encoding="utf-8")
    apt = ["apt-get", "--config-file", str(home / "apt.conf"), "-qq"]
    fetch = ["download"] if alone else ["install", "--download-only", "--no-install-recommends"]
    subprocess.run([*apt, "update", "--error-on=any"], check=True)
    subprocess.run([*apt, *fetch, *packages], cwd=home / "archives", check=True)
    for package in sorted(home.glob("archives/*.deb")):
        subprocess.run(["dpkg", "--extract", package, home / "unpacked"], check=True)
    (home / "unpacked").rename(into)
    shutil.rmtree(home)


def _install(site: Path, python: str) -> None:
    """The versions that this process has, so that only the CPU differs."""
    names = {re.split(r"[^\w-]", line)[0] for line in dependencies()} | {"llvmlite", "pytest", "hypothesis", "mpmath"}
    pins = [f"{name}=={version(name)}" for name in sorted(names)]
    record = site / "pins.txt"
    if record.exists() and record.read_text(encoding="utf-8").split() == pins:
        return
    shutil.rmtree(site, ignore_errors=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--only-binary", ":all:", "--python-version", python]
    subprocess.run([*pip, "--target", site, *(f"--platform={tag}" for tag in LINUX_ARM), *pins], check=True)
    record.write_text("\n".join(pins), encoding="utf-8")


def set_up(state: Path) -> tuple[list[str], Path]:
    """The command that starts the emulated Python, and the folder of its libraries."""
    if not (shutil.which("apt-get") and shutil.which("dpkg")):
        raise SystemExit("the emulator comes from Debian's packages, so this needs apt-get and dpkg")
    host = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
    qemu, root, site = state / "qemu", state / "root", state / "site"
    _unpack(state, host, ["qemu-user-static"], qemu, alone=True)
    _unpack(state, "arm64", ["python3", "libstdc++6", "libgomp1"], root)
    python = (root / "usr/bin/python3").resolve()
    _install(site, python.name.removeprefix("python"))
    return [str(qemu / "usr/bin/qemu-aarch64-static"), "-cpu", "neoverse-n1", "-L", str(root), str(python)], site
