import ast
import re

from metasweep.measures import MEASURES
from metasweep.models import MODELS
from tests.helpers import ROOT

# Each may import only from those after it.
LAYERS = [
    "__main__",
    "cli",
    "__init__",
    "api",
    "plots",
    "analysis",
    "sweep",
    "store",
    "spec",
    "plugins",
    "models",
    "engine",
    "space",
    "measures",
]
LAYERS += [
    "formulas",
    "kernels",
    "tables",
    "locks",
    "parameters",
    "registry",
    "settings",
    "errors",
    "text",
    "startup",
    "version",
]
SOURCES = {
    path: path.relative_to(ROOT / "metasweep").parts[0].removesuffix(".py")
    for path in (ROOT / "metasweep").rglob("*.py")
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_downward():
    for path, layer in SOURCES.items():
        for name in imports(path):
            package, target = [*name.split("."), "__init__"][:2]
            assert package not in ("pynamicalsys", "jax", "scripts")
            assert package != "metasweep" or LAYERS.index(target) >= LAYERS.index(layer), f"{path} imports {name}"


def test_the_plumbing_knows_no_model_or_measure_by_name():
    built_in = {name for own in (MODELS, MEASURES) for name in own.names() if name not in own.code}
    for path in (path for path, layer in SOURCES.items() if layer in ("spec", "sweep", "store", "cli")):
        texts = {node.value for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Constant)}
        assert not texts & built_in, path
        assert not [
            name
            for name in imports(path)
            if re.match(r"metasweep\.(models|measures)\.(?!base|correction|meaning|rows|places|[A-Z])", name)
        ], path
