"""Names that Windows would refuse, or take for a device or a drive. Other systems keep them."""

import re
import sys
from pathlib import Path, PureWindowsPath

from metasweep.errors import InputError

_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\..*)?", re.IGNORECASE)


def check_folder_name(name: str) -> None:
    if sys.platform != "win32":
        return
    if sign := re.search(r'[<>:"|?*]', name):
        fault = f"holds {sign[0]}"
    elif name.endswith((".", " ")):
        fault = "ends in a dot or a space"
    elif _DEVICE.fullmatch(name):
        fault = "is that of a device"
    else:
        return
    raise InputError(f"'{name}' cannot be a folder on Windows, as the name {fault}; choose another with --out")


def check_new_folder(path: Path) -> None:
    windows = PureWindowsPath(str(path))
    if not path.is_dir():
        for name in windows.parts[bool(windows.anchor) :]:
            if name != "..":
                check_folder_name(name)
