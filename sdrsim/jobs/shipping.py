"""A job as bytes, which on another machine runs the code that it has here or does not run at all.

Pickle sends a function as its name, and a worker that imported the module before an edit would run
the old code. So the user's own modules travel whole. What still goes by name, such as an installed
package's function, goes with a fingerprint for the worker to check.
"""

import io
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import sdrsim
from sdrsim.jobs.fingerprint import code_fingerprint, module_of
from sdrsim.jobs.workers import Job

# Python's and ours are held to a version. The numerical libraries may differ from machine to machine.
_TRUSTED = {"sdrsim", "waveforms", "receiver", "detector", "numpy", "scipy", "numba", "cloudpickle"}
_TRUSTED |= sys.stdlib_module_names
_INSTALLED = {"site-packages", "dist-packages"}


class Shipment(NamedTuple):
    """A pickled job, with what a worker needs to tell that it can run it faithfully."""

    version: str
    job: bytes
    by_name: bytes  # a pickled list of modules, classes and functions, each with its fingerprint
    own: frozenset[str]  # the names of the user's modules


def _is_trusted(module_name: str) -> bool:
    return module_name.partition(".")[0] in _TRUSTED


def _own_modules() -> frozenset[str]:
    """Those imported from source files that no installer put in place."""
    own = []
    for name, module in list(sys.modules.items()):
        if type(module) is ModuleType and module.__name__ == name and not _is_trusted(name):
            path = Path(vars(module).get("__file__") or "")
            if path.suffix == ".py" and not _INSTALLED & set(path.parts):
                own.append(name)
    return frozenset(own)


@contextmanager
def _by_value(names: frozenset[str]) -> Iterator[None]:
    import cloudpickle

    already = cloudpickle.list_registry_pickle_by_value()
    added = [sys.modules[name] for name in names - already]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def _fingerprint(thing: Any, own: frozenset[str]) -> str:
    """It follows the code through its own package and the user's modules, but into no other library."""
    package = module_of(thing).partition(".")[0]
    return code_fingerprint(thing, lambda name: name in own or name.partition(".")[0] == package)


def _pack(job: Job, own: frozenset[str], whole: frozenset[str]) -> Shipment:
    import cloudpickle

    by_name: list[tuple[Any, str]] = []

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, thing: Any) -> Any:
            reduced = super().reducer_override(thing)
            if reduced is NotImplemented and _goes_by_name(thing, registered):
                by_name.append((thing, _fingerprint(thing, own)))
            return reduced

    with _by_value(whole):
        registered = cloudpickle.list_registry_pickle_by_value()
        Pickler(pickled := io.BytesIO()).dump(job)
    return Shipment(sdrsim.__version__, pickled.getvalue(), cloudpickle.dumps(by_name), own)


def _goes_by_name(thing: Any, whole: set[str]) -> bool:
    """Asked of whatever cloudpickle does not take apart itself, and of every module."""
    if isinstance(thing, ModuleType):
        return thing.__name__ not in whole and not _is_trusted(thing.__name__)
    is_code = isinstance(thing, type | FunctionType) or hasattr(type(thing), "cache_info")
    return is_code and not _is_trusted(module_of(thing))


def pack(job: Job) -> Shipment:
    """The job, ready to send."""
    # A module that holds something which cannot be pickled, such as a lock, can still go by name.
    own = _own_modules()
    for whole in (own, frozenset[str]()):
        try:
            return _pack(job, own, whole)
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            cause = error
    raise ValueError(
        f"the job cannot be sent to Dask workers ({cause}); make such things inside its functions"
    ) from cause


def unpack(shipment: Shipment) -> Job:
    """The job, on a worker."""
    if sdrsim.__version__ != shipment.version:
        raise ValueError(
            f"a Dask worker has sdrsim {sdrsim.__version__}; install {shipment.version} on every worker"
        )
    remedy = "give every worker the same version of it, and restart them"
    try:
        by_name = pickle.loads(shipment.by_name)
    except AttributeError as error:
        raise ValueError(f"a Dask worker has another version of a module ({error}); {remedy}") from None
    for thing, wanted in by_name:
        if _fingerprint(thing, shipment.own) != wanted:
            raise ValueError(f"a Dask worker has another version of {module_of(thing)}; {remedy}")
    return pickle.loads(shipment.job)
