"""The options' table as keyword arguments, and messages in the same spelling."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

from gridveil.energy_io.errors import InputError, suggest
from gridveil.options.checks import OneOf
from gridveil.options.table import OPTIONS, Values, flag_of, options_of, require_companions

Function = TypeVar("Function", bound=Callable[..., Any])

_NAMES = {flag_of(name): name for name in [*OPTIONS, "out"]}
_FLAG = re.compile(rf"(?<![^\s(`])({'|'.join(_NAMES)})(?![\w/-]|\.\w)( [\w.+-]*\w)?")


def checked(name: str, check: Callable[[object], Any], value: object) -> Any:
    """The value of one argument. Raises InputError."""
    try:
        return check(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}.") from None


def checked_options(command: str, given: Values) -> dict[str, Any]:
    """A value for each of the command's options. None stands for the default."""
    options = {option.name: option for option in options_of(command)}
    for name in given.keys() - options.keys():
        raise TypeError(f"{command}() got an unexpected keyword argument {name!r}. {suggest(name, options)}")
    values = {
        name: option.default if given.get(name) is None else checked(name, option.check, given[name])
        for name, option in options.items()
    }
    require_companions(values, command)
    return values


def with_options_in_signature(function: Function) -> Function:
    """Have help() and notebooks show the options of the command of the same name, in place of **options."""
    signature = inspect.signature(function)
    own = {name: each for name, each in signature.parameters.items() if each.kind is not each.VAR_KEYWORD}
    more = [
        inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=option.default)
        for option in options_of(function.__name__)
        if option.name not in own
    ]
    vars(function)["__signature__"] = signature.replace(parameters=[*own.values(), *more])
    return function


def in_python_spelling(message: str) -> str:
    """The parties' messages name options as flags: "Use --method prices" becomes "Use method='prices'"."""

    def respell(found: re.Match[str]) -> str:
        name, following = _NAMES[found[1]], found[2] or ""
        word, check = following.strip(), OPTIONS[name].check if name in OPTIONS else None
        if isinstance(check, OneOf) and word in check.choices:
            return f"{name}={word!r}"
        return f"{name}={word}" if word[:1].isdigit() else f"`{name}`{following}"

    return _FLAG.sub(respell, message)
