"""Short cuts through numba's private classes, which nearly halve the time to compile and to start.

`jit.py` takes them only with the versions of numba that they have been tested on.
"""

from functools import partial
from types import SimpleNamespace
from typing import Any, ClassVar

from llvmlite import binding as llvm
from numba import types
from numba.core import codegen, compiler, compiler_machinery, environment, typed_passes, untyped_passes
from numba.core.runtime import rtsys

# The receiver has short loops of fixed length over lanes. Most of the detector runs faster without unrolling;
# a file that does not sets `UNROLL_LOOPS`.
_UNROLLING = __name__.startswith("waveforms")
_WRAPPER = "_ZN7cpython"  # how the name begins of the function that converts Python's arguments
# Kernels hold no closures and no arithmetic on whole arrays.
_IDLE_PASSES = (untyped_passes.InlineClosureLikes, typed_passes.NopythonRewrites)


def load_without_compiler(compiled: Any) -> None:
    """Before it reads its cache, numba would import all its library of functions and SciPy's BLAS."""

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return compiled._cache._load_overload(signature, context)

    compiled._cache.load_overload = load


class _Deferred(codegen.JITCodeLibrary):
    """Code that is only handed on to a kernel. numba would optimise and assemble it at every level."""

    # It never runs by itself, so it has no address and takes no environment.
    codegen = property(lambda self: SimpleNamespace(set_env=lambda *_: None))

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _optimize_functions(self, module: Any) -> None:
        pass

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        return _with_callees(self, self._final_module.clone())


def _with_callees(library: Any, module: Any) -> Any:
    waiting, seen = [*library._linking_libraries], set()
    while waiting:
        if (callee := waiting.pop()) not in seen:
            seen.add(callee)
            deferred = isinstance(callee, _Deferred)
            module.link_in(callee._final_module if deferred else callee._get_module_for_linking(), True)
            waiting += callee._linking_libraries if deferred else []
    for function in module.functions:
        if not function.is_declaration and function.linkage.name == "external":
            function.linkage = "linkonce_odr"
    return module


class _SelfContained(codegen.JITCodeLibrary):
    """A kernel's machine code, which is optimised once and has its own copy of each step.

    numba would bind it to whichever copy was loaded first. That is another one in a first run than in a
    cached run, and it may round differently.
    """

    unrolling = True

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _get_module_for_linking(self) -> Any:
        """Nothing links to a kernel. Its cache needs only the name by which Python calls it."""
        [name] = (each.name for each in self._final_module.functions if each.name.startswith(_WRAPPER))
        return llvm.parse_assembly(f'define void @"{name}"() {{ ret void }}')

    def finalize(self) -> None:
        module = self._final_module
        own = {function.name for function in module.functions if not function.is_declaration}
        for function in _with_callees(self, module).functions:
            if not function.is_declaration:
                function.linkage = "external" if function.name in own else "internal"
                if function.name in own or function.name in Compiler.apart:
                    function.add_function_attribute("noinline")
                if function.name.startswith(_WRAPPER):
                    function.add_function_attribute("optnone")
        # Our loops are short or are written in lanes, so interleaving would only make them longer.
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = self.unrolling
        tuning.loop_vectorization, tuning.loop_interleaving, tuning.slp_vectorization = True, False, False
        builder, first = llvm.create_pass_builder(self._codegen._tm, tuning), llvm.ModulePassManager()
        for name in ("sroa", "always_inliner", "sroa", "instruction_combine", "simplify_cfg", "refprune"):
            getattr(first, f"add_{name}_pass")()
        (usual := builder.getModulePassManager()).add_refprune_pass()
        for passes in (first, usual):
            passes.run(module, builder)
        self._finalize_final_module()
        for variable in module.global_variables:
            if (found := environment.lookup_environment(variable.name)) is not None:
                self._codegen.set_env(variable.name, found)


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
class _Borrowing(compiler_machinery.FunctionPass):
    """A step that makes no array need not count its references to those that it is given."""

    _name = f"{__name__}.borrowing"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        made = [state.return_type, *(each for each in state.typemap.values() if each.name.startswith("list"))]
        for expression, signature in state.calltypes.items():
            if signature and getattr(expression, "op", "") in ("call", "binop", "inplace_binop", "unary"):
                made += (
                    [] if isinstance(signature.return_type, types.IteratorType) else [signature.return_type]
                )
        counted = any(state.targetctx.data_model_manager[each].contains_nrt_meminfo() for each in made)
        if state.flags.no_cpython_wrapper and not counted:
            state.targetctx = state.targetctx.subtarget(enable_nrt=False)
        return False


class Compiler(compiler.Compiler):
    apart: ClassVar[set[str]] = set()  # the steps that stay functions, since long ones are slow to optimise

    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.passes = [each for each in passes.passes if each[0] not in _IDLE_PASSES]
        passes.add_pass_after(_Borrowing, typed_passes.NopythonTypeInference)
        passes.finalize()
        return [passes]

    def compile_extra(self, function: Any) -> Any:
        if self.state.flags.no_cpython_wrapper:
            result = super().compile_extra(function)
            self.apart.update([] if self.state.flags.forceinline else [result.fndesc.llvm_func_name])
            return result
        generator = self.state.targetctx.codegen()
        self.state.library = _SelfContained(generator, function.__qualname__)
        self.state.library.unrolling = function.__globals__.get("UNROLL_LOOPS", _UNROLLING)
        self.state.library.enable_object_caching()
        typing = self.state.typingctx
        generator._library_class = _Deferred
        typing.resolve_function_type = partial(_resolved, typing.resolve_function_type, {})
        try:
            return super().compile_extra(function)
        finally:
            del generator._library_class, typing.resolve_function_type


def _resolved(resolve: Any, known: dict[Any, Any], function: Any, args: Any, keywords: Any) -> Any:
    """numba would try every meaning of an operator again at each use, and in each round of its inference."""
    if keywords or not isinstance(function, types.Function):
        return resolve(function, args, keywords)
    if (key := (function, *args)) not in known:
        known[key] = resolve(function, args, keywords)
    return known[key]
