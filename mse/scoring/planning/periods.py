"""Periods to score, from the way that a user writes them."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from mse.config.scoring_settings import Years
from mse_base.errors import require, unknown
from mse_base.reading.words import fishing_year

# The first and last year, both included.
Span = tuple[int, int]

SHORT_YEARS = 5
LONG_YEARS = 10
_WORDS = ("all", "short", "long", "each")
_RANGE = re.compile(r"(\d{1,9})\s*[-:]\s*(\d{0,9})")
_FISHING_YEAR = re.compile(r"\b\d{4}(?:/\d{4}|[/-]\d\d)\b")
_END = re.compile(r"(first|last)\s*([1-9]\d{0,8})")
_FORMS = "Write all, short, long, each, 2015, 2015-2020, 2015-, first5, last10 or name:2015-2020."


def resolve_periods(
    periods: Iterable[Years | Mapping[str, Years]],
    years: Sequence[int],
    known: Mapping[str, Span],
) -> dict[str, Span]:
    """Each period's name and span, in the order given. Those `known` need only be named."""
    spans: dict[str, Span] = {}
    for name, written in _named(periods, years):
        span = known[name] if written == name and name in known else span_of(written, years)
        require(spans.setdefault(name, span) == span, f'Two periods are called "{name}".')
    require(spans, f"periods is empty. {_FORMS}")
    return spans


def is_period(text: str, years: Sequence[int]) -> bool:
    text = _by_first_years(text)
    in_words = text in _WORDS or _RANGE.fullmatch(text) or _END.fullmatch(text)
    return bool(in_words) or text in map(str, years)


def span_of(written: Years, years: Sequence[int]) -> Span:
    first, last = years[0], years[-1]
    start, stop = _ends(written, first, last)
    start, stop = first if start is None else start, last if stop is None else stop
    shown = f"{written[0]}-{written[1]}" if isinstance(written, tuple) else written
    require(
        first <= start <= last and first <= stop <= last,
        f"The period {shown} is not within the projected years, {first}-{last}. Change periods.",
    )
    require(start <= stop, f"The period {shown} ends before it starts. Write {stop}-{start}.")
    return int(start), int(stop)


def _named(
    periods: Iterable[Years | Mapping[str, Years]], years: Sequence[int]
) -> Iterator[tuple[str, Years]]:
    for period in periods:
        if isinstance(period, Mapping):
            yield from period.items()
        elif isinstance(period, tuple):
            yield "{}-{}".format(*span_of(period, years)), period
        elif period == "each":
            yield from ((str(year), year) for year in years)
        else:
            parts = str(period).split(":")
            # To anyone who knows R, 2015:2020 is a range, and not a period called 2015.
            cut = -2 if _RANGE.fullmatch(_by_first_years(":".join(parts[-2:]).strip())) else -1
            name, written = ":".join(parts[:cut]), ":".join(parts[cut:])
            yield (name or written).strip(), written.strip()


def _by_first_years(text: str) -> str:
    """2019/20-2023/24 is 2019-2023. Here 2019-2020 is two years, but 2019-20 is one."""
    return _FISHING_YEAR.sub(lambda found: str(fishing_year(found[0]) or found[0]), text)


def _ends(written: Years, first: int, last: int) -> tuple[int | None, int | None]:
    if isinstance(written, tuple):
        return written
    text, count = _by_first_years(str(written).strip()), last - first + 1
    # In a projection too brief for both, the short and the long term share the years out.
    short = max(1, min(SHORT_YEARS, count // 2))
    long = max(1, min(LONG_YEARS, count - short))
    text = {"all": f"first{count}", "short": f"first{short}", "long": f"last{long}"}.get(text, text)
    if match := _END.fullmatch(text):
        length = min(int(match[2]), count)
        return (first, first + length - 1) if match[1] == "first" else (last - length + 1, last)
    if match := _RANGE.fullmatch(text):
        return int(match[1]), int(match[2]) if match[2] else None
    if re.fullmatch(r"\d{1,9}", text):
        return int(text), int(text)
    require(text != "each", 'The period "each" cannot be given a name or used in an objective.')
    raise unknown("period", text, _WORDS, _FORMS)
