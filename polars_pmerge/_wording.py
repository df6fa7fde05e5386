"""The one place where facts become sentences: for errors, warnings, notes and the report.

The same message must name an option as a keyword to a caller in Python, and as a flag to a user of
the command. So a `Message` keeps its template and values, and can be worded for either.
"""

from collections.abc import Mapping, Sequence
from string import Formatter
from typing import Any, NamedTuple, Self

_KEYWORDS_UNLIKE_THEIR_FLAGS = {"chromosome": "--chrom", "position": "--pos"}
_MOST_LISTED = 40
_LONGEST_NAME = 60


class Either(NamedTuple):
    """Words that differ between Python and the command."""

    in_python: str
    in_command: str


class Message(str):
    """A template of `str.format` with its values. As a string, it is worded for Python.

    The template has three more kinds of field:

    - ``{--flank}`` and ``{--non-human=True}`` name an option, with the keyword in Python.
    - A list gives its names in quotes, between commas. ``{names:5}`` shows at most five.
    - ``{count:# row}`` gives "1 row" or "1,500 rows".

    A value may be a `Message` or an `Either`. Users' text is always a value, never the template.
    """

    template: str
    values: dict[str, Any]

    def __new__(cls, template: str, /, **values: Any) -> Self:
        message = super().__new__(cls, _Renderer(False).vformat(template, (), values))
        message.template, message.values = template, values
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), self.values


def for_command(text: object, renamed: Mapping[str, str] = {}) -> str:
    """Word a message for the command, with some of its values `renamed`. Other text stays."""
    if isinstance(text, Message):
        return _Renderer(True, renamed).vformat(text.template, (), text.values)
    return str(text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def joined(parts: Sequence[str]) -> Message:
    """Give "a", "a and b" or "a, b and c". A part may be a `Message`."""
    values = {f"part{index}": part for index, part in enumerate(parts)}
    fields = [f"{{{name}}}" for name in values]
    return Message(" and ".join(filter(None, [", ".join(fields[:-1]), *fields[-1:]])), **values)


def flag_of(keyword: str) -> str:
    return _KEYWORDS_UNLIKE_THEIR_FLAGS.get(keyword, f"--{keyword.replace('_', '-')}")


def option(keyword: str, value: str = "") -> Either:
    """An option of `pmerge merge`. Python shows the flag too, since the manual goes by flags."""
    flag = flag_of(keyword)
    return Either(f"{flag} ({keyword}={value})", flag)


def setting(keyword: str, value: str) -> Either:
    """An option with its value: ``dependence='arbitrary'`` or ``--dependence arbitrary``."""
    return Either(f"{keyword}={value!r}", f"{flag_of(keyword)} {value}")


class _Renderer(Formatter):
    def __init__(self, in_command: bool, renamed: Mapping[str, str] = {}) -> None:
        self._in_command, self._renamed = in_command, renamed

    def get_field(self, field_name: str, args: Any, kwargs: Any) -> Any:
        value, key = super().get_field(field_name, args, kwargs)
        return self._renamed.get(value, value) if type(value) is str else value, key

    def get_value(self, key: int | str, args: Any, kwargs: Any) -> Any:
        if not str(key).startswith("--"):
            return kwargs[key]
        flag, _, value = str(key).partition("=")
        keywords = {flag: keyword for keyword, flag in _KEYWORDS_UNLIKE_THEIR_FLAGS.items()}
        return option(keywords.get(flag, flag[2:].replace("-", "_")), value)

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Either):
            return value.in_command if self._in_command else value.in_python
        if isinstance(value, Message):
            return self.vformat(value.template, (), value.values)
        if isinstance(value, list):
            return self._listed(value, int(format_spec or _MOST_LISTED))
        if format_spec.startswith("#"):
            return counted(value, format_spec[2:])
        return format(value, format_spec)

    def _listed(self, items: list[str], most: int) -> str:
        shown = ", ".join(
            self.format_field(item, "") if isinstance(item, Message) else repr(item[:_LONGEST_NAME])
            for item in items[:most]
        )
        return (shown or "none") + (f" and {len(items) - most:,} more" if items[most:] else "")
