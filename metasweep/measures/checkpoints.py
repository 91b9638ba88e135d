"""The generations at which runs are reviewed. They depend neither on the batch nor on how long the runs are."""


def checkpoint_after(generation: int) -> int:
    """Short stretches waste little on runs that have stopped; growing ones keep Python's share small."""
    checkpoint = 0
    while checkpoint <= generation:
        checkpoint += max(64, checkpoint // 6)
    return checkpoint


def is_checkpoint(generation: int) -> bool:
    return checkpoint_after(generation - 1) == generation
