"""Commands that make tables from results."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import metasweep
from metasweep.api.sources import reading_options
from metasweep.cli import options
from metasweep.cli.options import (
    Bins,
    By,
    Folder,
    Format,
    Out,
    Responses,
    Sources,
    Where,
    joined,
    one_or_several,
    print_table,
)
from metasweep.cli.terminal import say


def summarize(
    sources: Sources,
    by: By = None,
    responses: Responses = None,
    where: Where = None,
    bins: Bins = None,
    format: Format = None,
    out: Out = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    header_line: options.HeaderLine = None,
    sheet: options.Sheet = None,
    missing: options.Missing = None,
) -> None:
    """Shares, means and transient lengths, with 95 % intervals.

    Example: metasweep summarize results/labra2003 --by kernel,sigma --bin sigma=1 --where patches=50
    """
    reading = reading_options(encoding, delimiter, decimal, header_line, sheet, joined(missing))
    table = metasweep.summarize(
        one_or_several(sources), joined(by), joined(responses), where=where, bins=bins, **reading
    )
    print_table(table, format, out)


def anova(
    sources: Sources,
    responses: Responses = None,
    factors: Annotated[list[str] | None, Option(metavar="A,B", help="By default the spec's factors.")] = None,
    type: Annotated[str, Option(help="Sums of squares of type 1, 2 or 3.")] = "2",
    family: Annotated[str, Option(help="gaussian; binomial or quasibinomial for yes/no or --trials.")] = "gaussian",
    block: Annotated[
        list[str] | None, Option(metavar="A,B", help="Add these terms without their interactions.")
    ] = None,
    order: Annotated[int | None, Option(metavar="N", help="Limit interactions to N factors; 1 leaves none.")] = None,
    trials: Annotated[str | None, Option(help="With binomial: the column that says out of how many.")] = None,
    where: Where = None,
    bins: Bins = None,
    format: Format = None,
    out: Out = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    header_line: options.HeaderLine = None,
    sheet: options.Sheet = None,
    missing: options.Missing = None,
) -> None:
    """The factorial ANOVA, by default with every interaction.

    Example: metasweep anova counts.csv --response density --factors site,treatment
    """
    reading = reading_options(encoding, delimiter, decimal, header_line, sheet, joined(missing))
    table = metasweep.anova(
        one_or_several(sources),
        joined(responses),
        joined(factors),
        type=type,
        family=family,
        block=joined(block),
        order=order,
        trials=trials,
        where=where,
        bins=bins,
        **reading,
    )
    print_table(table, format, out)


def survival(
    sources: Sources,
    by: By = None,
    response: options.Time = None,
    censored: options.Censored = None,
    event: options.Event = None,
    at: Annotated[list[str] | None, Option(metavar="A,B", help="Give P at these times only.")] = None,
    summary: Annotated[bool, Option("--summary", help="Give each group's median and escape rate instead.")] = False,
    after: Annotated[float, Option(min=0, help="Fit the escape rate from this time on.")] = 0,
    where: Where = None,
    bins: Bins = None,
    format: Format = None,
    out: Out = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    header_line: options.HeaderLine = None,
    sheet: options.Sheet = None,
    missing: options.Missing = None,
) -> None:
    """Kaplan-Meier curves of lifetimes, some of them censored.

    Example: metasweep survival results/lifetime-by-size --summary
    """
    times = options.numbers(at, "--at")
    table = metasweep.survival(
        one_or_several(sources),
        joined(by),
        response,
        censored=censored,
        event=event,
        at=times,
        summary=summary,
        after=after,
        where=where,
        bins=bins,
        **reading_options(encoding, delimiter, decimal, header_line, sheet, joined(missing)),
    )
    print_table(table, format, out)
    if not (summary or times or out):
        say("--summary gives the median lifetime and the escape rate.")


def attractors(
    folder: Folder,
    by: By = None,
    response: Annotated[str | None, Option(help="The attractor measure; by default the first.")] = None,
    tolerance: Annotated[
        float | None, Option(help="States are the same if no patch differs by more; by default 1e-5 of the largest.")
    ] = None,
    symmetric: Annotated[bool, Option("--symmetric", help="Count shifts and mirror images as one.")] = False,
    show: Annotated[str, Option(help="counts; each, with shares and patterns; or the discovery curve.")] = "counts",
    where: Where = None,
    format: Format = None,
    out: Out = None,
) -> None:
    """Count the distinct states that runs settle in.

    Example: metasweep attractors results/doebeli2003-ring --show each
    """
    table = metasweep.attractors(
        folder, joined(by), response, tolerance=tolerance, symmetric=symmetric, show=show, where=where
    )
    print_table(table, format, out)


def scaling(
    sources: Sources,
    response: options.Time = None,
    x: Annotated[str | None, Option(help="What it grows with; by default the swept number with most values.")] = None,
    by: By = None,
    critical: options.Critical = None,
    censored: options.Censored = None,
    event: options.Event = None,
    where: Where = None,
    bins: Bins = None,
    format: Format = None,
    out: Out = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    header_line: options.HeaderLine = None,
    sheet: options.Sheet = None,
    missing: options.Missing = None,
) -> None:
    """Fit how a time grows: critical, power and exponential laws, best first.

    Example: metasweep scaling results/boundary-crisis --response escape --x r
    """
    table = metasweep.scaling(
        one_or_several(sources),
        response,
        x,
        by=joined(by),
        critical=critical,
        censored=censored,
        event=event,
        where=where,
        bins=bins,
        **reading_options(encoding, delimiter, decimal, header_line, sheet, joined(missing)),
    )
    print_table(table, format, out)


def sensitivity(
    folders: Annotated[list[Path], Argument(metavar="DIR", help="Results of a saltelli design.")],
    responses: Responses = None,
    where: Where = None,
    format: Format = None,
    out: Out = None,
) -> None:
    """First-order and total Sobol indices, from a saltelli design.

    Example: metasweep sensitivity results/ishigami
    """
    print_table(metasweep.sensitivity(one_or_several(folders), joined(responses), where=where), format, out)
