"""The one use of rdata's private names. Its public parser takes no limit, and stops at a few
kinds of object that a workspace may hold beside the one that is wanted."""

import warnings
from typing import Any

from rdata.parser import RObject
from rdata.parser._ascii import ParserASCII
from rdata.parser._parser import Parser
from rdata.parser._xdr import ParserXDR

from mse_base.errors import require

# R's type codes. Each of the first is laid out as the second: raw bytes as a string, a package as
# a namespace, and the base namespace and an unbound value as NULL.
_LAID_OUT_AS = {24: 9, 248: 249, 250: 254, 252: 254}


class _Limited(Parser):
    most = spent = 0
    at_flags = False

    def spend(self, objects: int) -> None:
        self.spent += max(objects, 0)
        require(
            self.spent <= self.most,
            f"it is over the limit of {self.most:,} strings, vectors and other parts.",
        )

    def parse_R_object(
        self, references: Any = None, repeated: Any = None, info_int: Any = None
    ) -> RObject:
        self.spend(1)
        self.at_flags = info_int is None
        return super().parse_R_object(references, repeated, info_int)

    def parse_int(self) -> int:
        value, at_flags, self.at_flags = super().parse_int(), self.at_flags, False
        kind = value & 0xFF
        return value - kind + _LAID_OUT_AS.get(kind, kind) if at_flags else value

    def _parse_bytecode(self, references: Any, repeated: Any = None) -> Any:
        if repeated is None:
            self.spend(count := self.parse_int())
            repeated = [None] * count
        return super()._parse_bytecode(references, repeated)


class _Binary(_Limited, ParserXDR):
    pass


class _Text(_Limited, ParserASCII):
    def _parse_array_values(self, dtype: Any, length: int) -> Any:
        # Each value takes a line, and about a tenth of the time of an object.
        self.spend(length // 10)
        return super()._parse_array_values(dtype, length)


def parse(data: memoryview, is_text: bool, most: int) -> RObject:
    """`data` starts after the line that names its format. Compact vectors are left compact."""
    parser = (_Text if is_text else _Binary)(data, expand_altrep=False, altrep_constructor_dict={})
    parser.most = most
    with warnings.catch_warnings(action="ignore"):
        whole = parser.parse_all()
    parser.check_complete()
    return whole.object
