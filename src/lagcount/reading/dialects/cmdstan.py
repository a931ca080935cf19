"""The CSV files of CmdStan and RStan. See "Stan CSV File Format" in the CmdStan User's Guide."""

import math
import re
from collections.abc import Sequence
from itertools import takewhile

from lagcount.errors import InputError
from lagcount.reading.dialects.text_dialect import AllLines, TextDialect
from lagcount.reading.formats.text.text_lines import Line, comment_text, is_blank
from lagcount.reading.read_options import ReadOptions

_SETTING = re.compile(r"#\s*(\w+)\s*=\s*(\w+)")
_NAMES = re.compile(r'[\s"]*lp__\b')
_END_OF_WARM_UP = "Adaptation terminated"


def recognise(head: Sequence[Line], lines: AllLines, options: ReadOptions) -> TextDialect | None:
    preamble = [text for _, text in takewhile(lambda line: not _is_filled(line[1]), head)]
    settings = {found[1]: found[2] for found in map(_SETTING.search, preamble) if found}
    names = head[len(preamble)][1] if len(head) > len(preamble) else ""
    if not (_NAMES.match(names) and {"method", "save_warmup"} & settings.keys()):
        return None
    note = "These are Stan's draws. The columns that end in __ are the sampler's."
    if warm_up := _rows_of_warm_up(settings, lines):
        note += f" The first {warm_up:,} rows are the warm-up, and are the least that --skip drops."
    return TextDialect(
        note,
        purpose_of=lambda name: "sampler" if name.endswith("__") else "quantity",
        warm_up=warm_up,
    )


def _is_filled(text: str) -> bool:
    return comment_text(text) is None and not is_blank(text)


def _rows_of_warm_up(settings: dict[str, str], lines: AllLines) -> int:
    """Those above the comment that ends the adaptation. With no adaptation, as many as were set."""
    is_saved = settings.get("save_warmup", "0").lower() in ("1", "true")
    if not is_saved or "fixed_param" in map(str.lower, settings.values()):
        return 0
    iterations, thin = settings.get("num_warmup") or settings.get("warmup"), settings.get("thin")
    declared = None
    if iterations and iterations.isdecimal():
        declared = math.ceil(int(iterations) / (int(thin) if thin and thin.isdecimal() else 1))
    rows, headers, adapted = 0, 0, None
    for number, text in lines():
        if _NAMES.match(text) and (headers := headers + 1) > 1:
            raise InputError(
                f"line {number}: another chain begins, with a warm-up of its own. Give the file "
                "of each chain apart."
            )
        adapted = rows if adapted is None and _END_OF_WARM_UP in text else adapted
        rows += _is_filled(text) and not _NAMES.match(text)
    warm_up = declared if adapted is None else adapted
    if warm_up is None or warm_up >= rows:
        raise InputError(
            f"Stan stopped in its warm-up, so the {rows:,} rows hold no draws. Run it to the end, "
            "or give --dialect none to look at the warm-up."
        )
    return warm_up
