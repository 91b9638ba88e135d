"""Distances as R prints them: a lower triangle without the first patch's row and the last one's column."""

from metasweep.tables.layout import Row


def squared(rows: list[Row], count: int) -> list[Row]:
    """With that row and column put back. Any other table stays as it is."""
    if count < 3 or len(rows) != count:
        return rows
    (line, header), *body = rows
    columns, labels = list(filter(None, header)), [row[0] for _, row in body]
    is_triangle = all(all(row[:width]) and not any(row[width:]) for width, (_, row) in enumerate(body, 2))
    if not is_triangle or len(columns) != count - 1 or columns[1:] != labels[:-1]:
        return rows
    whole = [(line, ["", *columns, labels[-1]]), (line, [columns[0]]), *body]
    return [(own, (row + [""] * count)[: count + 1]) for own, row in whole]
