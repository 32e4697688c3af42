"""How kernels are compiled, cached and called.

`waveforms` and `detector` may not import each other, so each holds this file. A test keeps them alike.
"""

import _signal  # type: ignore[import-not-found]  # `signal` wraps it in enums, which cost more than a call
import hashlib
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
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


@cache
def _digest(*packages: str) -> str:
    """Of every source file in these packages."""
    digest = hashlib.sha256()
    for folder in (Path(path) for name in packages for path in getattr(sys.modules[name], "__path__", ())):
        for path in sorted(folder.rglob("[!.]*.py")):
            digest.update(path.relative_to(folder).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()[:12]


class _PackageCache(caching.FunctionCache):
    """numba's cache notices a change to a kernel's own file, but not to the files that it calls into.

    Here the name of each cached file holds a digest of the kernel's package, and of this one.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._digest = _digest(*sorted({name.partition(".")[0] for name in (function.__module__, __name__)}))
        self._cache_file = caching.IndexDataCacheFile(
            self.cache_path, f"{self._impl.filename_base}.{self._digest}", self._digest
        )

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # A full disk costs the next run its time, and this one nothing.
        with suppress(OSError):
            super().save_overload(signature, compiled)
            for path in Path(self.cache_path).glob("*.nb[ic]"):
                if self._digest not in path.name:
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
        compiled._cache = _PackageCache(function)
    return cast(F, compiled)


def step(function: F) -> F:
    """Compile a function that only kernels call; it is stored with them.

    It has no entry from Python, which saves compiling time: there, call its `py_func`.
    """
    return cast(F, numba.njit(no_cpython_wrapper=True, pipeline_class=_StepCompiler, **_OPTIONS)(function))


def inline(function: F) -> F:
    """Compile a few lines into the body of each caller, so that its loops still vectorise."""
    return cast(F, numba.njit(forceinline=True, **_OPTIONS)(function))
