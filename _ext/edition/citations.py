"""Citations by author and year, and the list of works, from a BibTeX file."""

import re
import unicodedata
from collections.abc import Iterator
from urllib.parse import quote

_ACCENTS = dict(
    zip("`'^~\"cvH", "\u0300\u0301\u0302\u0303\u0308\u0327\u030c\u030b", strict=True)
)


class Work(dict[str, str]):
    """The fields of one entry."""

    def _people(self) -> list[str]:
        names = self.get("author") or self.get("editor", "")
        return [name for name in names.split(" and ") if name]

    @property
    def authors(self) -> str:
        names = [
            name.partition(",")[0] if "," in name else name.split(" ")[-1]
            for name in self._people()
        ]
        if len(names) > 2:
            return f"{names[0]} *et al.*"
        return " and ".join(names) or self["title"]

    @property
    def year(self) -> str:
        return self.get("year", "n.d.")

    def in_full(self) -> str:
        places = ("journal", "booktitle", "school", "institution", "howpublished")
        volume = self.get("volume", "")
        if volume and "number" in self:
            volume += f"({self['number']})"
        edition = self.get("edition", "") and f"{self['edition']} edition"
        where = [*map(self.get, places), edition, self.get("publisher"), volume]
        first, *rest = filter(None, ["; ".join(self._people()), f"*{self['title']}*"])
        parts = [
            f"{first} ({self.year})",
            *rest,
            ", ".join(filter(None, [*where, self.get("pages")])),
            self.get("note"),
        ]
        doi = f" [doi](https://doi.org/{quote(self['doi'])})" if "doi" in self else ""
        return ". ".join(filter(None, parts)) + "." + doi


def _groups(text: str, opening: str) -> Iterator[tuple[str, str]]:
    """Each name that ``opening`` captures, and what follows to the matching brace."""
    end = 0
    while found := re.compile(opening).search(text, end):
        depth, end = 1, found.end()
        while depth and end < len(text):
            depth += {"{": 1, "}": -1}.get(text[end], 0)
            end += 1
        yield found[1], text[found.end() : end - 1]


def _plain(latex: str) -> str:
    text = re.sub(
        r"\\([`'^~\"]|[cvH](?=\{))\{?(\w)\}?", lambda m: m[2] + _ACCENTS[m[1]], latex
    )
    text = re.sub(r"(\$.*?\$)|[{}]|\\(?=[&%_])", lambda m: m[1] or "", text)
    text = " ".join(text.replace("~", " ").split()).replace("--", "–")
    return unicodedata.normalize("NFC", text)


def read_works(bibtex: str) -> dict[str, Work]:
    return {
        entry.partition(",")[0].strip(): Work(
            (name.lower(), value if name.lower() == "doi" else _plain(value))
            for name, value in _groups(entry, r"(\w+)\s*=\s*\{")
        )
        for _, entry in _groups(bibtex, r"(?m)^@(\w+)\{")
    }
