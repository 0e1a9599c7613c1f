"""Which file of an ICES assessment holds what: by its index file, its name or its type code."""

import re
from collections import Counter
from pathlib import Path

from mse_base.errors import InputError, require
from mse_base.reading.grid import MAX_BYTES
from operating_models.importers.packed import read_packed, unpacked_name

# SAM's name for each table, then those of the VPA suite, FLR and TAF.
NAMES = {
    "n": ("natage", "stock_n"),
    "f": ("fatage", "harvest"),
    "sw": ("west", "stockwt", "wstock", "stock_wt"),
    "nm": ("natmor", "natmort"),
    "mo": ("matprop", "mat", "maturity"),
    "pf": ("fprop", "propf"),
    "pm": ("mprop", "propm"),
    "cn": ("canum", "catage", "catch_n"),
    "cw": ("weca", "wcatch", "catch_wt"),
    "ln": ("lanum", "latage", "landings_n"),
    "lw": ("wela", "weland", "wlandings", "landings_wt"),
    "dn": ("disnum", "dinum", "datage", "discards_n"),
    "dw": ("wedis", "wedi", "wdiscards", "discards_wt"),
    "lf": ("landfrac",),
    "survey": ("surveys", "fleet", "tun", "tuning", "ef", "tu"),
    "summary": (),
}
# A Lowestoft file's second line ends in one of these. Those from 12 are FLR's.
_CODES = {2: "cn", 3: "cw", 4: "sw", 5: "nm", 6: "mo", 7: "pf", 8: "pm", 12: "f", 13: "n"}
_CODES |= {22: "dn", 23: "dw", 25: "cn", 26: "cw", 27: "f", 28: "n"}
_OF_LANDINGS = {2: "ln", 3: "lw"}
_TUNING = 100
_RARER = (".tun", ".idx", ".ind")
_LOWESTOFT = (".dat", ".txt", *_RARER)
_TAF = ("data", "output")
_BENEATH = (*_TAF, "input", "boot/data", "bootstrap/data")


def spelt(file: Path) -> Path:
    """Its name in lower case, without `.gz`."""
    return Path(unpacked_name(file).lower())


def assessment_folder(path: Path) -> Path | None:
    """The folder of the ICES assessment that `path` is, or is part of."""
    folder = path if path.is_dir() else path.parent
    if path != folder and spelt(path).suffix not in (*_LOWESTOFT, ".csv"):
        return None
    own = {key for file in files_in(folder) if (key := _named(file))}
    whole = folder.resolve()
    if whole.name in _TAF and not {"n", "sw"} <= own:
        folder = whole.parent if all((whole.parent / name).is_dir() for name in _TAF) else folder
    files = [file for place in places(folder) for file in files_in(place)]
    named = {_named(file) for file in files} | set(_by_prefix(files).values())
    if named & {"sw", "nm", "cn", "n"} or any(map(_listed, files_in(folder))):
        return folder
    return folder if {4, 5, 6} <= set(map(_code, files_in(folder))) else None


def has_estimates(folder: Path) -> bool:
    files = [file for place in places(folder) for file in files_in(place)]
    return any(_named(file) == "n" for file in files)


def has_lowestoft_weights(folder: Path) -> bool:
    return any(_named(file) == "sw" for file in files_in(folder, _LOWESTOFT))


def places(folder: Path) -> list[Path]:
    return [folder, *(folder / name for name in _BENEATH if (folder / name).is_dir())]


def files_in(folder: Path, suffixes: tuple[str, ...] = (*_LOWESTOFT, ".csv")) -> list[Path]:
    files = sorted(folder.iterdir())
    return [file for file in files if spelt(file).suffix in suffixes and file.is_file()]


def find_tables(folder: Path, given: Path, notes: list[str]) -> dict[str, Path]:
    """By the keys of NAMES. If `given` is an index file, its set is the one that is read."""
    found: dict[str, Path] = {}
    for place in places(folder):
        files = files_in(place, _LOWESTOFT)
        sets = {file: listed for file in files if (listed := _listed(file))}
        usual = {file: each for file, each in sets.items() if spelt(file).suffix not in _RARER}
        sets = sets if given in sets else usual or sets
        if given in sets or len(sets) == 1:
            listed = sets.get(given) or next(iter(sets.values()))
            found = _by_codes(listed) | found
            _add_named(found, listed)
            _add_coded(found, listed, notes)
        else:
            require(
                len(sets) < 2 or "sw" in found,
                f"it has {len(sets)} index files, such as {min(sets, default=place).name}. "
                "Name the one to import.",
            )
        # A table that is not in the chosen set may be of another.
        others = {file for listed in sets.values() for file in listed}
        _add_named(found, [file for file in files_in(place) if file not in others])
    for place in places(folder):
        _add_coded(found, files_in(place, _LOWESTOFT), notes)
    return found


def _named(file: Path, prefixed: bool = True) -> str | None:
    name = spelt(file)
    stem = re.sub(r"\W", "_", name.stem)
    for key, names in NAMES.items():
        # The tail of "catch_n" or "prop_f" names nothing, and FLR writes "cod-N.txt".
        tails = names if key in ("n", "f") else (key, *names)
        ends = stem.endswith(tuple(f"_{each}" for each in tails)) or name.stem.endswith(f"-{key}")
        if stem in (key, *names) or (prefixed and ends):
            return key if _may_be(key, file) else None
    return None


def _may_be(key: str, file: Path) -> bool:
    is_csv = spelt(file).suffix == ".csv"
    return {"summary": is_csv, "survey": not is_csv}.get(key, True)


def _by_prefix(files: list[Path]) -> dict[Path, str]:
    """Names such as hadivsw and hadivnm, whose prefix is known by being common to several."""
    splits = [
        (spelt(file).stem.removesuffix(name), file, key)
        for file in files
        for key, names in NAMES.items()
        for name in (key, *names)
        if spelt(file).stem.endswith(name) and _may_be(key, file)
    ]
    counts = Counter(prefix for prefix, _, _ in splits)
    most = max(3, *counts.values(), 0)
    return {file: key for prefix, file, key in splits if counts[prefix] == most}


def _add_named(found: dict[str, Path], files: list[Path]) -> None:
    """A plain name goes before one with a prefix, and a Lowestoft file before a CSV file."""
    common = _by_prefix(files)
    for key in (key for key in NAMES if key not in found):
        ranked = [
            (rank, _preference(file, key), file)
            for file in files
            for rank, name in enumerate((_named(file, False), common.get(file), _named(file)))
            if name == key and file not in found.values()
        ]
        if best := [file for *rank, file in ranked if tuple(rank) == min(ranked)[:2]]:
            # A packed copy is no rival.
            rivals = [file.name for file in best if spelt(file) != spelt(best[0])]
            require(not rivals, f"{best[0].name} and {''.join(rivals[:1])} are both {key} files.")
            found[key] = best[0]


def _preference(file: Path, key: str) -> tuple[bool, bool]:
    suffix = spelt(file).suffix
    return (suffix == ".csv") != (key in ("n", "f")), suffix in _RARER


def _by_codes(listed: list[Path]) -> dict[str, Path]:
    """An index file's set, unless its codes repeat or the names of its biology belie them."""
    codes = {file: code for file in listed if (code := _code(file))}
    names = _by_prefix(listed) | {file: key for file in listed if (key := _named(file))}
    belied = any(
        key in ("sw", "nm", "mo") and _CODES.get(codes.get(file, 0)) != key
        for file, key in names.items()
    )
    if belied or len(set(codes.values())) < len(codes):
        return {}
    # Beside discards or the whole catch, the suite's "catch" is the landings.
    meanings = _CODES | (_OF_LANDINGS if {22, 25} & set(codes.values()) else {})
    return {meanings[code]: file for file, code in codes.items() if code in meanings}


def _add_coded(found: dict[str, Path], files: list[Path], notes: list[str]) -> None:
    """Codes are often wrong, so each is believed only of a lone file that has no known name."""
    left = [file for file in files if file not in found.values() and not _named(file)]
    keys = {
        file: "survey" if (code := _code(file)) > _TUNING else _CODES.get(code) for file in left
    }
    for file, key in keys.items():
        if key and key not in found:
            rivals = [each.name for each in left if keys[each] == key]
            if len(rivals) == 1:
                found[key] = file
                notes.append(f"{file.name} is taken as the {key} file, by its type code.")
            elif file.name == rivals[0]:
                notes.append(f"{', '.join(rivals)} may each be the {key} file, so none is read.")


def _top(file: Path) -> list[str]:
    """A Lowestoft file's lines after its title; none if it is something else."""
    if spelt(file).suffix not in _LOWESTOFT:
        return []
    try:
        lines = read_packed(file, MAX_BYTES).split("\n", 100)[1:100]
    except InputError:
        return []
    return [line.strip() for line in lines if line.strip()]


def _code(file: Path) -> int:
    match = re.match(r"(?:1[\s,]+([0-9]{1,2})|(1[0-9]{2}))\b", "".join(_top(file)[:1]))
    return int(match[1] or match[2]) if match else 0


def _listed(index: Path) -> list[Path]:
    """The files that an index file names. They are sought beside it, wherever it says they are."""
    lines = _top(index)
    if not lines or lines[0].split()[0] != "1":
        return []
    beside = {spelt(file).name: file for file in files_in(index.parent, _LOWESTOFT)[::-1]}
    names = dict.fromkeys(re.split(r"[\\/]", line.strip("\"'"))[-1].lower() for line in lines[1:])
    return [beside[name] for name in names if name in beside]
