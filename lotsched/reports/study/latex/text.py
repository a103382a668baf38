"""Any text as LaTeX, and how much room it takes. Lengths are in points, at \\footnotesize."""

import functools
import itertools
import re
import unicodedata

ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{
        character: f"{{{character}}}" for character in "[]*`"
    },  # they could join what is before them
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "–": "--", "—": "---"},
    **{"−": "$-$", "±": r"$\pm$", "×": r"$\times$", "·": r"$\cdot$", "√": r"$\surd$"},
    **{"Σ": r"$\Sigma$", "∫": r"$\int$", "²": "$^2$", "∞": r"$\infty$", "…": r"\dots{}"},
    **{"“": "``", "”": "''", "‘": "{`}", "’": "'"},
    **{
        sign: f"{{\\{name}}}"
        for sign, name in zip("ßøØæÆłŁı", ["ss", "o", "O", "ae", "AE", "l", "L", "i"], strict=True)
    },
}
ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
# Those of Computer Modern at 8 pt, rounded up by class.
WIDTHS = {
    **dict.fromkeys(".,:;!'`il[]|", 2.4),
    **dict.fromkeys(" fj-", 2.9),
    **dict.fromkeys("rstI()", 3.4),
    **dict.fromkeys('0123456789acegoz_/*$"?–{}\\^~J', 4.3),
    **dict.fromkeys("bdhknpquvxyS", 4.8),
    **dict.fromkeys("wABCDEFGHKLNOPQRTUVXYZ+=<>&±−×", 6.7),
    **dict.fromkeys("m%#", 7.1),
}
WIDEST = 10.0  # for any other character
LINE = 9.5
LONGEST_WORD = 12  # characters, beyond which a line may break anywhere in it


def escaped(text: str) -> str:
    """pdfLaTeX has no letters beyond Latin ones, and prints ? for each. Other engines get them."""
    text = unicodedata.normalize("NFC", re.sub(r"[\s\x00-\x1f\x7f]+", " ", text))
    parts: list[str] = []
    for is_known, group in itertools.groupby(text, lambda each: _known(each) is not None):
        if is_known:
            parts += (_known(each) or "" for each in group)
        else:
            foreign = "".join(group)
            parts.append(rf"\ifdefined\Umathchar{{{foreign}}}\else{{{'?' * len(foreign)}}}\fi{{}}")
    return "".join(parts)


def breakable(text: str) -> str:
    """For a paragraph, which a long name must not stick out of."""
    quoted = re.sub(r'(?<![^\s(])"', "“", text).replace("--", "-\0-")
    words = (
        r"\allowbreak{}".join(map(_without_dashes, pieces(word, LONGEST_WORD)))
        if len(word) > 2 * LONGEST_WORD
        else _without_dashes(word)
        for word in quoted.split()
    )
    return " ".join(words)


def _without_dashes(word: str) -> str:
    return "{}".join(map(escaped, word.split("\0")))


def pieces(word: str, length: int) -> list[str]:
    return [word[at : at + length] for at in range(0, len(word), length)]


@functools.cache
def _known(character: str) -> str | None:
    if character in ESCAPES or character.isascii():
        return ESCAPES.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in ACCENTS:
        return f"\\{ACCENTS[marks[0]]}{{{base}}}"
    return None


@functools.lru_cache(maxsize=100_000)
def width(text: str) -> float:
    return sum(WIDTHS.get(character, WIDEST) for character in text)


def wrapped(text: str, room: float) -> list[str]:
    """Lines of at most that width. A word that is too long is cut."""
    lines = [""]
    for word in text.split():
        if lines[-1] and width(f"{lines[-1]} {word}") <= room:
            lines[-1] += f" {word}"
            continue
        lines += [""] * bool(lines[-1])
        for character in word:
            lines += [""] * (bool(lines[-1]) and width(lines[-1] + character) > room)
            lines[-1] += character
    return lines
