"""How kernels are compiled, cached and called.

This uses numba's public interface, and works without the short cuts of `jit_short_cuts.py`.
`waveforms` and `detector` may not import each other, so each holds both files. A test keeps them alike.
"""

import _signal  # type: ignore[import-not-found]  # `signal` wraps it in enums, which cost more than a call
import hashlib
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from functools import cache, cached_property, update_wrapper, wraps
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import models, register_model

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered and fused, so that they vectorise; infinities and NaNs keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
}
# The signals for which programs commonly set a handler that raises.
_SIGNALS = [getattr(_signal, name) for name in ("SIGINT", "SIGTERM", "SIGALRM") if hasattr(_signal, name)]
_TESTED_VERSIONS = {(0, 68)}
_short_cuts = None
if numba.version_info.short in _TESTED_VERSIONS:
    with suppress(ImportError, AttributeError):
        _short_cuts = import_module(f"{__name__}_short_cuts")
        _OPTIONS["pipeline_class"] = _short_cuts.Compiler

# In a kernel `int` and `float` keep a narrow type narrow, and each width is compiled anew. These widen.
as_int = cast(Callable[[Any], int], np.int64)
as_float = cast(Callable[[Any], float], np.float64)


class _StepType(numba.types.Dispatcher):
    """numba would compile a function again for each constant that it is called with."""

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return super().get_call_type(context, tuple(map(numba.types.unliteral, args)), kws)


register_model(_StepType)(models.OpaqueModel)


class _Step:
    """A function that is compiled into each kernel that calls it. From Python it runs as plain Python."""

    def __init__(self, function: Any, **options: bool) -> None:
        update_wrapper(self, function)
        self.py_func, self.options = function, options

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self.py_func(*args, **keywords)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    @cached_property
    def _numba_type_(self) -> Any:
        self._linked = numba.njit(no_cpython_wrapper=True, **_OPTIONS, **self.options)(self.py_func)
        return _StepType(self._linked)


class _Kernel(_Step):
    """A function that is compiled when Python first calls it."""

    @cached_property
    def dispatcher(self) -> Any:
        """numba's cache does not notice a change to another file that a kernel calls into.

        So the name under which it is filed holds a digest of all the code and constants that it reaches.
        """
        own = self.py_func
        named = FunctionType(own.__code__, own.__globals__, own.__name__, own.__defaults__, own.__closure__)
        named.__qualname__ = f"{own.__name__}.{_digest(own, _compiler_digest())}"
        compiled = numba.njit(**_OPTIONS)(named)
        with suppress(RuntimeError, OSError):  # no folder can be written
            compiled.enable_caching()
            if _short_cuts:
                _short_cuts.load_without_compiler(compiled)
            stem = f"{Path(own.__code__.co_filename).stem}.{own.__name__}"
            for path in Path(compiled.stats.cache_path).glob(f"{stem}.*.nb[ic]"):
                if named.__qualname__ not in path.name:
                    path.unlink(missing_ok=True)
        return compiled

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        if _in_main_thread():
            if not _HeldSignals.active:
                with _HeldSignals():
                    return self(*args, **keywords)
            _HeldSignals.active.deliver()
        compiled = self.dispatcher
        try:
            return compiled(*args, **keywords)
        except OSError:  # it is compiled, but the disk is full: that costs only the next run its time
            return compiled(*args, **keywords)


def kernel(function: F) -> F:
    """Compile `function` on first use, and keep the result on disk if any folder can be written."""
    return function if numba.config.DISABLE_JIT else cast(F, _Kernel(function))


def step(function: F) -> F:
    """Compile a function that kernels call; it is stored with them."""
    return cast(F, _Step(function))


def inline(function: F) -> F:
    """Compile a few lines into the body of each caller, so that its loops still vectorise."""
    return cast(F, _Step(function, forceinline=True))


def _describe(value: Any, seen: dict[Any, int]) -> Any:
    """Plain values that say all that the compiler can learn from `value`, alike in every process."""
    if isinstance(value, _Step):
        return value.options, _describe(value.py_func, seen)
    if isinstance(value, FunctionType):
        if value in seen:
            return seen[value]
        seen[value] = len(seen)
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        read = [*_globals_read(value.__code__, value.__globals__)]
        return _describe((value.__code__, value.__defaults__, cells, read), seen)
    if isinstance(value, CodeType):
        names = value.co_names, value.co_varnames
        return value.co_code, value.co_argcount, names, _describe(value.co_consts, seen)
    if isinstance(value, np.ndarray | np.generic):
        content = hashlib.sha256(value.tobytes()).digest()
        return repr(value.dtype), value.shape, value.strides, content
    if isinstance(value, tuple | list):
        return getattr(value, "_fields", ()), [_describe(each, seen) for each in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, type) and issubclass(value, Enum):
        return repr(list(value))
    if isinstance(value, type):
        fields = getattr(value, "_fields", ()), [*getattr(value, "_field_defaults", {}).values()]
        return value.__module__, value.__qualname__, _describe(fields, seen)
    if isinstance(value, numba.types.BaseTuple):
        return _describe((getattr(value, "instance_class", None), value.types), seen)
    return value.__name__ if isinstance(value, ModuleType) else repr(value)


def _globals_read(code: CodeType, scope: dict[str, Any]) -> Iterator[Any]:
    """Every global that `code` may read, also as `module.name`."""
    for name in code.co_names:
        if name in scope:
            value = scope[name]
            if not isinstance(value, ModuleType):
                yield name, value
            elif value.__name__.partition(".")[0] in ("numpy", "numba", *sys.stdlib_module_names):
                yield name, value.__name__
            elif vars(value) is not scope:
                yield name, [*_globals_read(code, vars(value))]
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _globals_read(inner, scope)


def _digest(*values: Any) -> str:
    return hashlib.sha256(repr(_describe(values, {})).encode()).hexdigest()[:16]


@cache
def _compiler_digest() -> str:
    sources = [
        path.read_bytes()
        for path in sorted(Path(__file__).parent.glob("*.py"))
        if path.stem.startswith(("jit", "lanes", "by_reference"))
    ]
    return _digest(sources, bool(_short_cuts), np.__version__)


def _in_main_thread() -> bool:
    """Python runs signal handlers in no other."""
    return threading.get_ident() == threading.main_thread().ident


class _HeldSignals:
    """Keeps Ctrl-C waiting until it is safe to raise: between calls, or between the compiler's passes.

    numba runs Python code as it converts arguments and results, and crashes if that code raises.
    """

    active: "_HeldSignals | None" = None

    def __enter__(self) -> None:
        self._arrived: list[tuple[int, Any]] = []
        self._handlers: dict[int, Any] = {}
        if _in_main_thread() and _HeldSignals.active is None:
            self._handlers = {n: handler for n in _SIGNALS if callable(handler := _signal.getsignal(n))}
            for number in self._handlers:
                _signal.signal(number, lambda *arrival: self._arrived.append(arrival))
            _HeldSignals.active = self

    def __exit__(self, *error: object) -> None:
        if _HeldSignals.active is self:
            _HeldSignals.active = None
        for number, handler in reversed(self._handlers.items()):
            _signal.signal(number, handler)
        self.deliver()

    def deliver(self) -> None:
        """Run the handlers of the signals that have arrived."""
        while self._arrived:
            number, frame = self._arrived.pop(0)
            self._handlers[number](number, frame)


def holding_signals(function: F) -> F:
    """For a Python function that makes many short calls of kernels, and nothing else that lasts."""

    @wraps(function)
    def held(*args: Any, **keywords: Any) -> Any:
        with _HeldSignals():
            return function(*args, **keywords)

    return cast(F, held)


class _BetweenPasses(event.Listener):
    def on_start(self, started: event.Event) -> None:
        if _HeldSignals.active and _in_main_thread():
            _HeldSignals.active.deliver()

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:run_pass", _BetweenPasses())
