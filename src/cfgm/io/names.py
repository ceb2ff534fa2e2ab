"""When two spellings mean the same column, subject or channel."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import TypeVar

Item = TypeVar("Item", bound=Hashable)

_SUBJECT_COLUMN = re.compile(
    r"(participant|subject|subj|sub|patient|proband|person|vp|src ?subject)s?"
    r" ?(id|code|name|number|nr|no|num|label)?|id|pid|sid"
)


def folded(text: str) -> str:
    """Without case, full-width forms and a closing full stop."""
    return unicodedata.normalize("NFKC", text).strip().casefold().rstrip(".") or text


def plain(name: str) -> str:
    """Lower-case words with single spaces: `Subject_ID` gives `subject id`."""
    return " ".join(re.findall(r"[^\W_]+", folded(name)))


def squeezed(name: str) -> str:
    return plain(name).replace(" ", "")


def names_subjects(column: str) -> bool:
    return bool(_SUBJECT_COLUMN.fullmatch(plain(column)))


def subject_key(subject: str) -> str:
    """`sub-01` is `01`, but not `1`."""
    return re.sub(r"^([0-9]+)\.0$", r"\1", re.sub(r"^sub[-_]", "", folded(subject)))


def channel_key(channel: str) -> str:
    """`EEG Fp1-REF`, `Fp1.` and `FP1` are one channel."""
    key = folded(channel)
    return re.sub(r"^eeg[ _-]+(?=\w)|-(ref|le)$", "", key) or key


def repeated(items: Iterable[Item]) -> list[Item]:
    return [item for item, count in Counter(items).items() if count > 1]


def natural_order(name: object) -> list[tuple[int, str]]:
    """A sort key that puts s2 before s10."""
    parts = re.split(r"([0-9]+)", str(name))
    return [(int(part), part) if index % 2 else (0, part) for index, part in enumerate(parts)]
