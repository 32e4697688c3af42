"""How kernels are compiled, cached and called.

`waveforms` and `detector` may not import each other, so each holds this file. A test keeps them alike.
"""

import _signal  # type: ignore[import-not-found]  # `signal` wraps it in enums, which cost more than a call
import hashlib
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from functools import wraps
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, codegen, compiler, event, registry

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered and fused, so that they vectorise; infinities and NaNs keep their meaning.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
}
# The signals for which programs commonly set a handler that raises.
_SIGNALS = [getattr(_signal, name) for name in ("SIGINT", "SIGTERM", "SIGALRM") if hasattr(_signal, name)]

# In a kernel `int` and `float` keep a narrow type narrow, and each width is compiled anew. These widen.
as_int = cast(Callable[[Any], int], np.int64)
as_float = cast(Callable[[Any], float], np.float64)


def _describe(value: Any, seen: dict[Any, int]) -> Any:
    """Plain values that say all that the compiler can learn from `value`, alike in every process."""
    if hasattr(value, "py_func"):
        options = {name: _describe(each, seen) for name, each in value.targetoptions.items()}
        return options, _describe(value.py_func, seen)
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


class _ContentCache(caching.FunctionCache):
    """numba's cache notices any change to a kernel's own file, and none to the files that it calls into.

    Here a kernel is filed under a digest of its code, and of all the code and constants that it reaches.
    """

    def _index_key(self, signature: Any, codegen: Any) -> str:
        function = self._py_func
        self._stem = f"{function.__module__}.{function.__name__}."
        self._name = self._stem + _digest(function, Path(__file__).read_bytes(), np.__version__, sys.version)
        self._cache_file = caching.IndexDataCacheFile(self.cache_path, self._name, self._name)
        return _digest(tuple(signature), codegen.magic_tuple())

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # A full disk costs the next run its time, and this one nothing.
        with suppress(OSError):
            super().save_overload(signature, compiled)
            for path in Path(self.cache_path).glob(f"{self._stem}*.nb[ic]"):
                if not path.name.startswith(self._name):
                    path.unlink(missing_ok=True)


class _SelfContainedLibrary(codegen.JITCodeLibrary):
    """Machine code that calls its own copy of each step.

    Every kernel optimises the steps again, and so rounds them in its own way. numba would bind it to
    whichever copy was loaded first, which is another one in a first run than in a cached run.
    """

    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"


class _StepLibrary(codegen.JITCodeLibrary):
    """Code that is only handed on to its callers. numba would optimise and assemble it at every level."""

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for shared, own in zip(self._shared_module.functions, self._final_module.functions, strict=True):
            if not own.is_declaration:
                if shared.linkage.name == "external":
                    shared.linkage = "linkonce_odr"
                own.linkage = "internal"  # and so unused, which the optimiser sees at once
        super()._optimize_final_module()


def _compiler_into(library: type) -> type:
    class Compiler(compiler.Compiler):
        def compile_extra(self, function: Callable[..., Any]) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return Compiler


_KernelCompiler, _StepCompiler = _compiler_into(_SelfContainedLibrary), _compiler_into(_StepLibrary)


def _in_main_thread() -> bool:
    """Python runs signal handlers in no other."""
    return threading.get_ident() == threading.main_thread().ident


class _HeldSignals(event.Listener):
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

    def on_start(self, started: event.Event) -> None:
        if _in_main_thread():
            self.deliver()

    def on_end(self, ended: event.Event) -> None:
        pass


class _Kernel(registry.CPUDispatcher):
    def __call__(self, *args: Any, **keywords: Any) -> Any:
        if not _in_main_thread():
            return super().__call__(*args, **keywords)
        if _HeldSignals.active:
            _HeldSignals.active.deliver()
            return super().__call__(*args, **keywords)
        with _HeldSignals():
            return super().__call__(*args, **keywords)

    def compile(self, signature: Any) -> Any:
        if _HeldSignals.active is None:
            return super().compile(signature)
        with event.install_listener("numba:run_pass", _HeldSignals.active):
            return super().compile(signature)


def holding_signals(function: F) -> F:
    """For a Python function that makes many short calls of kernels, and nothing else that lasts."""

    @wraps(function)
    def held(*args: Any, **keywords: Any) -> Any:
        with _HeldSignals():
            return function(*args, **keywords)

    return cast(F, held)


def kernel(function: F) -> F:
    """Compile `function` on first use, and keep the result on disk if any folder can be written."""
    if numba.config.DISABLE_JIT:
        return function
    options = _OPTIONS | {"nopython": True}
    compiled = _Kernel(function, targetoptions=options, pipeline_class=_KernelCompiler)
    with suppress(RuntimeError):
        compiled._cache = _ContentCache(function)
    return cast(F, compiled)


def step(function: F) -> F:
    """Compile a function that only kernels call; it is stored with them.

    It has no entry from Python, which saves compiling time: there, call its `py_func`.
    """
    return cast(F, numba.njit(no_cpython_wrapper=True, pipeline_class=_StepCompiler, **_OPTIONS)(function))


def inline(function: F) -> F:
    """Compile a few lines into the body of each caller, so that its loops still vectorise."""
    return cast(F, numba.njit(forceinline=True, **_OPTIONS)(function))
