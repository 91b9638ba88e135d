"""Commands for writing a spec."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument

from metasweep.cli.options import Format, Out, Plugins, print_table
from metasweep.cli.terminal import say


def init(
    example: Annotated[str | None, Argument(help="The example to copy into this folder.")] = None,
    format: Format = None,
    out: Out = None,
) -> None:
    """List the example specs by theme, or copy one here.

    Example: metasweep init labra2003
    """
    from metasweep.spec.examples import by_theme, copy_example

    if example is None:
        import pyarrow as pa

        print_table(pa.Table.from_pylist(by_theme()), format, out)
        return
    paths = {path.suffix: path for path in copy_example(example, Path())}
    plugin = f" --plugin {paths['.py']}" if ".py" in paths else ""
    say(f"Wrote {' and '.join(map(str, paths.values()))}. Next: metasweep run {paths['.yaml']}{plugin}")


def schema(plugins: Plugins = None, out: Out = None) -> None:
    """Print the JSON Schema of a spec, for editors.

    Example: metasweep schema > metasweep.schema.json
    """
    from metasweep.plugins.loading import load_plugins
    from metasweep.spec.json_schema import json_schema
    from metasweep.tables.saving import save

    load_plugins(plugins or [])
    text = json.dumps(json_schema(), indent=1)
    if out:
        save(out, text.encode())
    else:
        print(text)
