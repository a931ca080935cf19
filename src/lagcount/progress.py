"""A progress bar that appears only on a terminal, and only when the work is long."""

from tqdm import tqdm


def progress_bar(activity: str, total: int | None, unit: str = " points") -> tqdm:
    return tqdm(
        desc=activity, total=total, unit=unit, unit_scale=True, delay=1, leave=False, disable=None
    )
