"""How the start points are shared out among threads, shards and the blocks of the jackknife."""

# One thread takes a whole section, in order. So sums round alike on any number of threads.
SECTIONS = 32


def boundaries(total: int, parts: int) -> list[int]:
    """Cut `total` start points into nearly equal parts. A multiple of `parts` cuts them finer."""
    return [total * part // parts for part in range(parts + 1)]


def shard_boundaries(total: int, shards: int) -> list[int]:
    """Between sections where there are enough, so that shards change no rounding either."""
    if shards > SECTIONS:
        return boundaries(total, shards)
    return [boundaries(total, SECTIONS)[section] for section in boundaries(SECTIONS, shards)]
