import os
import subprocess
from pathlib import Path

import pytest

from tests.helpers import COMMAND


@pytest.mark.parametrize("locale", [{"LC_ALL": "C"}, {"PYTHONIOENCODING": "cp1252"}])
def test_redirected_output_is_utf_8_whatever_the_locale(locale):
    Path("Åland.csv").write_text("site,count\nŁódź,1\nŁódź,3\n湖,4\n湖,6\n", encoding="utf-8")
    environment = os.environ | {"PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"} | locale

    def summarize(response):
        words = "summarize", "Åland.csv", "--by", "site", "--response", response, "--format", "csv"
        return subprocess.run([*COMMAND, *words], capture_output=True, env=environment)

    assert [line.split(",")[0] for line in summarize("count").stdout.decode().splitlines()] == ["site", "Łódź", "湖"]
    assert "Åland.csv" in summarize("absent").stderr.decode()
