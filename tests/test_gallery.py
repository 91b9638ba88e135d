"""The committed page of `make gallery`."""

import re

from metasweep.spec.examples import examples
from tests.helpers import ROOT


def test_the_gallery_lists_twenty_models_whose_examples_and_images_exist():
    sections = (ROOT / "docs" / "gallery.md").read_text("utf-8").split("\n## ")[1:]
    assert [int(section.partition(".")[0]) for section in sections] == list(range(1, 21))
    shipped = set(examples())
    for section in sections:
        (line,) = re.findall(r"^`init` name: (.+)$", section, re.MULTILINE)
        assert {name.strip("`") for name in line.split(", ")} <= shipped
        (image,) = re.findall(r"!\[.*\]\((.+)\)", section)
        assert (ROOT / "docs" / image).read_bytes().startswith(b"\x89PNG")
        assert "**fails**" not in section
