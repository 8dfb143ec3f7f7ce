"""An executor on a Dask scheduler's workers."""

import logging
import pickle
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any, TypeVar

from giab import __version__
from giab.errors import InputError

R = TypeVar("R")
_CONNECT_SECONDS = 15
_FEWEST_SLOTS = 2


def _run(version: str, task: bytes) -> bytes:
    """Pickled here, not by Dask, which would hand the kernels read-only arrays and look inside the arguments."""
    if version != __version__:
        raise InputError(f"a Dask worker has giab {__version__}, and this is {version}; install the same on all")
    function, arguments = pickle.loads(task)
    try:
        return pickle.dumps(function(*arguments), pickle.HIGHEST_PROTOCOL)
    except FileNotFoundError as error:
        raise InputError(
            f"{error.filename}: a Dask worker cannot see it; put the inputs and outputs on a shared file system"
        ) from None


class ClusterExecutor(Executor):
    """Tasks are pure, so the scheduler may run one again if its worker dies."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask; install giab with its extra: pip install 'giab[dask]'") from None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            cause = str(error).splitlines()[0][:100]
            raise InputError(f"{address}: no Dask scheduler answers ({cause}); give tcp://HOST:PORT") from None
        self._executor = self._client.get_executor(pure=False)
        if not (threads := sum(self._client.nthreads().values())):
            logging.getLogger("giab").warning("%s has no workers yet; waiting for some", address)
        self.slots = max(threads, _FEWEST_SLOTS)

    def submit(self, fn: Callable[..., R], /, *args: Any, **kwargs: Any) -> Future[R]:
        from distributed import KilledWorker

        result = Future[R]()

        def finish(sent: Future[bytes]) -> None:
            try:
                result.set_result(pickle.loads(sent.result()))
            except KilledWorker as error:
                result.set_exception(BrokenExecutor(str(error)))
            except BaseException as error:
                result.set_exception(error)

        self._executor.submit(_run, __version__, pickle.dumps((fn, args), pickle.HIGHEST_PROTOCOL)).add_done_callback(
            finish
        )
        return result

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._executor.shutdown(wait=False)
        self._client.close()
