"""Run one method on one graph."""

import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from raystab._context import Context, services
from raystab._deadline import restart
from raystab._errors import InputError
from raystab._result import Result
from raystab._running import RUNNING, late_imports, prepare
from raystab._units import check_seed, parse_seconds
from raystab.graphs._graph import Graph
from raystab.graphs._load import load_graph
from raystab.runtime._cluster.session import check_workers, cluster_cores, is_local, ray_session, usable_cores
from raystab.runtime._driver.on_demand import OnDemandWorkers
from raystab.runtime._shipping import pack_call
from raystab.runtime._signals import Interrupted
from raystab.trial._execute import Progress, check_fits, execute, plain
from raystab.trial._resolve import MethodLike, resolve, with_separators

_WARM: set[str] = set()


def solve(
    graph: Any,
    method: MethodLike = "exact",
    params: Mapping[str, Any] | None = None,
    *,
    complement: bool = False,
    time_limit: float | str | None = None,
    seed: int = 0,
    workers: int | None = None,
    address: str | None = None,
) -> Result:
    """Find or bound the heaviest stable set of one graph.

    The method runs in this process. Its tasks move to Ray once they look longer than Ray's start.
    Called inside a method or a task, it uses that one core, and stops at the calling method's deadline.

    Args:
        graph: Anything that `load_graph` takes: a path, a catalog name, a `Graph`, a networkx graph.
        method: A built-in method's name, a function ``method(graph, context) -> Result``, or a `Program`.
        params: The method's parameters.
        complement: Solve the complement, that is, look for the heaviest clique.
        time_limit: Seconds, or text such as ``"10m"``. The method must watch it: only `run` kills one.
        seed: The seed of the method's random choices.
        workers: How many cores to use; by default all, here or on the cluster. With 1, Ray is never started.
        address: A running Ray cluster to use, as ``HOST:PORT`` or ``auto``.

    Example:
        >>> import networkx as nx
        >>> solve(nx.petersen_graph()).lower
        4
    """
    _warm_up_inside_a_method(method)
    solver = Solver(method, {} if params is None else params, time_limit, seed, workers, address)
    return solver.solve(load_graph(graph, complement=complement))


def _warm_up_inside_a_method(method: MethodLike) -> None:
    """Keep the imports and compilation of a built-in method off the clock of the method that calls it."""
    if RUNNING.get() is not None and isinstance(method, str) and method not in _WARM:
        with late_imports():
            resolve(method)
        _WARM.add(method)


class Solver:
    """The arguments of `solve`, checked before any graph is read."""

    def __init__(
        self,
        method: MethodLike,
        params: Mapping[str, Any],
        time_limit: float | str | None,
        seed: int,
        workers: int | None,
        address: str | None,
    ) -> None:
        if not isinstance(params, Mapping):
            raise InputError(f"params must be a mapping of names to values, not {params!r}")
        check_workers(workers)
        resolved = resolve(method)
        self._params = resolved.bind(params)
        self._method = with_separators(resolved, self._params)
        self._seconds = None if time_limit is None else parse_seconds(time_limit)
        self._seed = check_seed(seed)
        self._workers = workers
        self._address = address

    def solve(self, graph: Graph, on_bounds: Callable[[Result], None] = lambda bounds: None) -> Result:
        """An `Interrupted` that passes through gains the best bounds so far."""
        check_fits(self._method, graph, None)
        outer, seconds = RUNNING.get(), self._seconds
        if outer is not None:
            seconds = min(outer.deadline.remaining(), math.inf if seconds is None else seconds)
        context = Context(seed=self._seed, time_limit=seconds)
        progress = Progress()

        def note(bounds: Result) -> None:
            progress.update(bounds)
            on_bounds(bounds)

        with ExitStack() as stack:
            if outer is None:
                self._attach_workers(stack, context)
                prepare()
                stack.enter_context(threadpool_limits(min(context.workers, usable_cores())))
            restart(context.deadline)
            try:
                result = execute(graph, self._method, self._params, context, note)
            except Interrupted as stop:
                latest = replace(progress.latest, status="interrupted", seconds=context.deadline.elapsed())
                stop.result = self._described(latest, graph)
                raise
        return self._described(replace(result, trace=progress.latest.trace), graph)

    def _attach_workers(self, stack: ExitStack, context: Context) -> None:
        if self._workers == 1:
            return
        most: int | None
        if local := is_local(self._address):
            most = context.workers = self._workers or usable_cores()
            if most == 1:
                return
        else:
            stack.enter_context(ray_session(self._address, self._workers))
            cores = max(1, cluster_cores())
            most, context.workers = self._workers, min(self._workers or cores, cores)
        call = partial(pack_call, self._method, self._params)
        services(context).workers = OnDemandWorkers(stack, most, call, context.deadline, eager=not local)

    def _described(self, result: Result, graph: Graph) -> Result:
        return replace(
            result,
            vertices=None if result.vertices is None else [graph.labels[v] for v in result.vertices],
            _certificate=None,
            graph=graph.name,
            n=graph.n,
            m=graph.m,
            method=self._method.name,
            params=plain(self._params),
            seed=self._seed,
        )
