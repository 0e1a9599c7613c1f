"""Where the tests find their data."""

from pathlib import Path

TESTS = Path(__file__).parent
ROOT = TESTS.parent
EXAMPLES = ROOT / "examples"
PUBLISHED = TESTS / "published"
# As release 1.0.0 wrote them. They are never regenerated.
RESULT_FORMAT_1 = TESTS / "runs" / "format_1"
STOCK_FORMAT_1 = TESTS / "stocks" / "format_1"
# A run of several stocks, as first written. It is never regenerated either.
RESULT_FORMAT_2 = TESTS / "runs" / "format_2"
# Written by hand, and never changed.
STOCK_FORMAT_2 = TESTS / "stocks" / "format_2"
SAMPLES_OF_FORMAT_2 = TESTS / "stocks" / "format_2_samples"
