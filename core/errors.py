"""The two ways in which a run stops early, and how messages speak of secrets and of many things."""

import re
from collections.abc import Sequence

MOST_NAMED = 10

# What comes before a secret, and the secret.
_SECRETS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(\|credential:)[^|\s'\"]+",  # QGIS's, for cloud storage
        r"(://[^/\s:@]*:)[^/\s]+(?=@)",  # a password in an address
        r"([?&][\w.-]*(?:sig|signature|token|key|secret|credential|password)=)[^&|\s'\"]+",  # a signed address
        r"(\b(?:password|pwd|\w*(?:secret|access|api)_?key)=)(?:'(?:\\.|[^'\\])*'|[^;&|\s'\"]+)",  # a connection's
    )
]


def censored(text: str) -> str:
    """Messages name their sources, and end up in logs, reports and requests for help."""
    for secret in _SECRETS:
        text = secret.sub(r"\1***", text)
    return text


def first_few(names: Sequence[str], separator: str = ", ") -> str:
    return separator.join(names[:MOST_NAMED]) + ", ..." * (len(names) > MOST_NAMED)


def named(noun: str, names: Sequence[str]) -> str:
    """To start a warning with: `Outlet 7`, or `3 outlets (7, 8, 9)`."""
    return f"{noun.capitalize()} {names[0]}" if len(names) == 1 else f"{len(names):,} {noun}s ({first_few(names)})"


class ThalwegError(Exception):
    """Input that cannot give a right answer. The message names the cause and what to do."""

    def __init__(self, *message: object) -> None:
        super().__init__(*(censored(part) if isinstance(part, str) else part for part in message))


class Cancelled(ThalwegError):
    """The user cancelled the run."""
