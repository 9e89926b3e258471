"""Where one method runs on one graph: in this process or in a guarded fork, and with which workers."""

import math
import os
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import psutil
from threadpoolctl import threadpool_limits

from raystab._core.checkpoint import Checkpoint
from raystab._core.context import Context, services
from raystab._core.deadline import Deadline, count_earlier, make_firm, restart
from raystab._core.errors import InputError, warn
from raystab._core.fanout import Workers
from raystab._core.machine import usable_cores
from raystab._core.result import Result
from raystab._core.running import RUNNING, prepare
from raystab._core.units import check_seed, parse_bytes, parse_seconds
from raystab.graphs._graph import Graph
from raystab.question._answer import Restriction, with_cover
from raystab.question._question import PLAIN, Question
from raystab.question._solution import SolutionFile
from raystab.runtime._cluster.hosts import Hosts, cluster_on
from raystab.runtime._cluster.session import (
    check_workers,
    chosen_address,
    cluster_cores,
    has_joined,
    is_local,
    ray_session,
)
from raystab.runtime._driver.guard import Reporter, Stopped, run_guarded
from raystab.runtime._driver.on_demand import OnDemandWorkers
from raystab.runtime._driver.ray_workers import RayWorkers
from raystab.runtime._driver.relay import Relay
from raystab.runtime._shipping import pack_call
from raystab.trial._execute import Progress, check_fits, execute, plain
from raystab.trial._program import Program
from raystab.trial._resolve import MethodLike, resolve, with_separators
from raystab.trial._resuming import checkpoint_in, identity

# No step of a built-in method is long on a graph of this size, so it is spared the 25 ms of a fork.
_MOST_UNGUARDED_VERTICES = 100
# So is a search with no limit on one core up to this size, whose steps all yield to Ctrl-C.
_MOST_SEARCHED_VERTICES = 3000
# What a local Ray takes beside the workers' own processes: for its head...
_RAY_BYTES = 700 * 10**6
# ...and for each actor.
_ACTOR_BYTES = 150 * 10**6
# What an outside program gets beyond the usual grace.
_PROGRAM_SECONDS = 2.5
# What the guard's grace and the command's end leave of that second, for loading the method...
_FREE_LOADING_SECONDS = 0.2
# ...and of those 10%.
_FREE_LOADING_SHARE = 0.08
# Loading never takes more than this share of a limit, even where it has to compile.
_MOST_LOADING_SHARE = 0.25


class _Work(NamedTuple):
    restriction: Restriction
    seconds: float | None
    checkpoint: Checkpoint
    on_bounds: Callable[[Result], bool]
    may_stop: bool  # Whether `on_bounds` ever asks the method to stop.


class Solver:
    """The arguments of `solve`, checked before any graph is read.

    Args:
        is_command: Whether this process is raystab's own, so that no caller shares its memory or its state.
    """

    def __init__(
        self,
        method: MethodLike,
        params: Mapping[str, Any],
        time_limit: float | str | None,
        seed: int,
        workers: int | None,
        address: str | None,
        memory_limit: int | str | None = None,
        *,
        checkpoint: str | os.PathLike[str] | None = None,
        hosts: Hosts | None = None,
        is_command: bool = False,
    ) -> None:
        if not isinstance(params, Mapping):
            raise InputError(f"params must be a mapping of names to values, not {params!r}")
        check_workers(workers)
        loading = Deadline()
        resolved = resolve(method)
        self._params = resolved.bind(params)
        self._method = with_separators(resolved, self._params)
        self._seconds = None if time_limit is None else parse_seconds(time_limit)
        self._memory_limit = None if memory_limit is None else parse_bytes(memory_limit)
        self._seed = check_seed(seed)
        if checkpoint is not None and not resolved.resumable:
            raise InputError(
                f"method {resolved.name!r} keeps no checkpoints: only exact, best and sdp-branch do"
            )
        self._folder = None if checkpoint is None else Path(os.path.expanduser(checkpoint))
        self._workers, self._hosts, self._is_command = workers, hosts, is_command
        self._address = address if hosts or workers == 1 else chosen_address(address)
        # A command has done nothing but load so far.
        self._loading_seconds = max(loading.elapsed(), time.thread_time() * is_command)

    def solve(
        self,
        graph: Graph,
        on_bounds: Callable[[Result], None] = lambda bounds: None,
        question: Question = PLAIN,
        solution: SolutionFile | None = None,
        on_improve: Callable[[Result], Any] | None = None,
    ) -> Result:
        """A `KeyboardInterrupt` that passes through gains the best bounds so far, as its `result`."""
        restriction, progress = Restriction(graph, question), Progress()
        check_fits(self._method, self._params, restriction.graph, self._memory_limit)

        def note(bounds: Result) -> bool:
            progress.update(bounds)
            if solution is not None:
                solution.offer(bounds.vertices, bounds.lower)
            on_bounds(with_cover(replace(bounds, vertices=None), graph.weights) if question.cover else bounds)
            if on_improve is None:
                return False
            return bool(
                on_improve(
                    self._described(replace(bounds, trace=progress.latest.trace[:]), graph, question, None)
                )
            )

        loading = Deadline()
        if RUNNING.get() is None:
            prepare()
        seconds, clock = self._seconds_left(self._loading_seconds + loading.elapsed()), Deadline()
        self._loading_seconds = 0.0
        try:
            with self._checkpoint(restriction.graph) as checkpoint:
                count_earlier(clock, checkpoint.seconds, within_limit=False)
                result = self._run(_Work(restriction, seconds, checkpoint, note, on_improve is not None))
        except Stopped as stop:
            warn(f"method {self._method.name!r} was stopped with its best bounds so far: {stop.cause}")
            result = _cut_off(progress, restriction, stop)
        except MemoryError:
            if self._memory_limit is None:
                raise
            result = _cut_off(progress, restriction, Stopped("memory_limit", "", clock.elapsed()))
        except KeyboardInterrupt as interrupt:
            result = _cut_off(progress, restriction, Stopped("interrupted", "", clock.elapsed()))
            vars(interrupt)["result"] = self._described(result, graph, question, solution)
            raise
        if solution is not None and result.vertices is None:
            warn(f"method {self._method.name!r} gave no set, so {solution.path} was not written")
        return self._described(replace(result, trace=progress.latest.trace), graph, question, solution)

    def _seconds_left(self, loading: float) -> float | None:
        """A short limit pays for some of the loading, so that the call returns in the limit + 10% + 1 s."""
        if self._seconds is None or self._method.own or RUNNING.get() is not None:
            return self._seconds
        owed = loading - _FREE_LOADING_SECONDS - _FREE_LOADING_SHARE * self._seconds
        return self._seconds - min(max(owed, 0.0), _MOST_LOADING_SHARE * self._seconds)

    def _checkpoint(self, graph: Graph) -> AbstractContextManager[Checkpoint]:
        if self._folder is None:
            return nullcontext(Checkpoint())
        return checkpoint_in(
            self._folder, self._method, identity(self._method, self._params, self._seed, graph)
        )

    def _run(self, work: _Work) -> Result:
        with ExitStack() as stack:
            if self._hosts and self._workers != 1 and RUNNING.get() is None:
                self._address = stack.enter_context(cluster_on(self._hosts))
            if RUNNING.get() is None:  # In a fork this would start threads that spin for a while.
                stack.enter_context(threadpool_limits(min(self._workers or usable_cores(), usable_cores())))
            if not self._is_guarded(work.restriction.graph):
                return self._execute(stack, work)
            shares_ray = self._workers != 1 and has_joined()
            relay = stack.enter_context(Relay(self._workers, self._memory_limit)) if shares_ray else None
            cores = cluster_cores() if shares_ray else None

            def in_fork(reporter: Reporter) -> Result:
                # Nothing is cleaned up in a fork, which is killed with all that it has started.
                return self._execute(
                    stack,
                    work._replace(on_bounds=partial(reporter.report, waits=work.may_stop)),
                    reporter,
                    relay,
                    cores,
                )

            callers = 0 if self._is_command else psutil.Process().memory_info().rss
            return run_guarded(in_fork, work.on_bounds, self._memory_limit, callers)

    def _is_guarded(self, graph: Graph) -> bool:
        """A user's function may have effects on its caller's process, which a fork would lose."""
        has_own_code = self._method.own or self._method.separators
        if RUNNING.get() is not None or (has_own_code and self._workers == 1):
            if self._memory_limit is not None:
                warn("the memory limit is not enforced: with one worker, your own code runs in this process")
            return False
        if self._memory_limit is not None:
            return True
        if has_own_code:
            return self._seconds is not None and (self._is_command or not self._method.own)
        # Another thread may hold a lock that the fork needs, and only a limit would end that wait.
        if self._seconds is None and threading.active_count() > 1 and not self._is_command:
            return False
        is_plain_search = self._method.name in ("exact", "heuristic") and (self._seconds, self._workers) == (
            None,
            1,
        )
        return self._is_command or graph.n > (
            _MOST_SEARCHED_VERTICES if is_plain_search else _MOST_UNGUARDED_VERTICES
        )

    def _execute(
        self,
        stack: ExitStack,
        work: _Work,
        reporter: Reporter | None = None,
        relay: Relay | None = None,
        cores: int | None = None,
    ) -> Result:
        outer, seconds = RUNNING.get(), work.seconds
        if outer is not None:
            seconds = min(outer.deadline.remaining(), math.inf if seconds is None else seconds)
        context = Context(seed=self._seed, time_limit=seconds)
        trial = services(context)
        trial.memory_limit, trial.checkpoint = self._memory_limit or math.inf, work.checkpoint
        trial.keeps_certificate = False
        if outer is None:
            self._attach_workers(stack, context, reporter is not None, relay, cores)
            trial.time_limit = math.inf if self._seconds is None else self._seconds
            trial.threads = min(context.workers, usable_cores())
        restart(context.deadline)
        count_earlier(context.deadline, work.checkpoint.seconds, within_limit=False)
        # Small graphs wait for actors, and must not pay for that with all their time.
        if outer is None and not self._method.own and (reporter is not None or is_local(self._address)):
            make_firm(context.deadline)
        if reporter is not None:
            # An outside program is asked to stop at the deadline, and has a grace of its own.
            longer = _PROGRAM_SECONDS * isinstance(self._method.function, Program)
            reporter.watch(context.deadline, pauses=self._method.own, longer=longer)
        result = execute(work.restriction, self._method, self._params, context, work.on_bounds)
        work.checkpoint.flush()
        return result

    def _attach_workers(
        self, stack: ExitStack, context: Context, in_fork: bool, relay: Relay | None, cores: int | None
    ) -> None:
        if self._workers == 1:
            return
        most = self._workers
        if local := relay is None and is_local(self._address):
            most = context.workers = min(self._workers or usable_cores(), self._workers_that_fit())
            if most == 1:
                return
        else:
            if cores is None:
                stack.enter_context(ray_session(self._address, self._workers))
                cores = cluster_cores()
            # A cluster that has no cores yet is asked for them.
            context.workers = min(self._workers or cores, cores) or self._workers or 1
        call = partial(pack_call, self._method, self._params)

        def start() -> Workers:
            if relay is not None:
                return relay.start(call())
            stack.enter_context(ray_session(None, most) if local else nullcontext())
            workers = RayWorkers(stack, most, self._memory_limit)
            workers.warm_up(call())
            return workers

        meanwhile = in_fork and not self._method.own
        services(context).workers = OnDemandWorkers(
            start, context.deadline, eager=not local, meanwhile=meanwhile
        )

    def _workers_that_fit(self) -> int:
        """As many as take half of the memory limit before they do any work."""
        if self._memory_limit is None:
            return 2**31
        each = _ACTOR_BYTES + min(psutil.Process().memory_info().rss, 2 * _ACTOR_BYTES)
        return max(1, (self._memory_limit // 2 - _RAY_BYTES) // each)

    def _described(
        self, result: Result, graph: Graph, question: Question, solution: SolutionFile | None
    ) -> Result:
        if solution is not None:
            solution.offer(result.vertices, result.lower)
        result = with_cover(result, graph.weights) if question.cover else result
        return replace(
            result,
            vertices=None if result.vertices is None else [graph.labels[v] for v in result.vertices],
            cover=None if result.cover is None else [graph.labels[v] for v in result.cover],
            _certificate=None,
            graph=graph.name,
            n=graph.n,
            m=graph.m,
            method=self._method.name,
            params=plain(self._params),
            seed=self._seed,
        )


def _cut_off(progress: Progress, restriction: Restriction, stop: Stopped) -> Result:
    """The last report of a method that did not return. What that lacks is as it was at first."""
    latest, first = progress.latest, restriction.at_first()
    if latest.lower is None:
        latest = replace(latest, lower=first.lower, vertices=first.vertices)
    if latest.upper is None:
        latest = replace(latest, upper=first.upper)
    return replace(latest, status=stop.status, seconds=stop.seconds)
