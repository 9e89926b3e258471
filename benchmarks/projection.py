"""What the two searches would gain from more workers than this machine has. The results are projections.

python benchmarks/projection.py exact GRAPH --workers 1 128 1024
python benchmarks/projection.py sdp-branch GRAPH --target BOUND --workers 1 128 1024
python benchmarks/projection.py exact GRAPH --workers 32 --slowdown 100 --actors

The real scheduler hands out real tasks. They run here one after another, and a simulated clock places them
side by side. The driver pays for its own work as measured, and for each task what a trip to a real actor
costs it. The useful share is the time of one worker, over the time of many times their number.

`--slowdown` makes every task of the bitset search last so many times as long, and runs no other engine.
`--actors` then checks the projection on real actors, whose tasks sleep for the added time.
"""

import argparse
import heapq
import pickle
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import raystab
from raystab._core.context import Context, services
from raystab._core.deadline import Deadline
from raystab._core.fanout import Batch, Done, Shared, Workers, new_ticket, run_batch
from raystab._core.running import prepare
from raystab.engines import _bitset_search, _bitset_tree
from raystab.question._question import PLAIN
from raystab.runtime._cluster.session import ray_session
from raystab.runtime._driver.caller import Caller
from raystab.runtime._driver.crew import Crew
from raystab.runtime._messages import Attended, Limits, TrialJob
from raystab.runtime._shipping import BatchPacker, pack_call
from raystab.runtime._worker.relayed import RelayedWorkers
from raystab.trial._registry import built_in

# With this much time, `exact` expects its search to finish on any number of workers.
EXACT_SECONDS = 86_400


@contextmanager
def actors(count: int) -> Iterator[Workers]:
    """As a method has them that `solve` runs in the caller's process."""
    attended = Attended(on_cluster=True, awaits_helpers=True)
    job = TrialJob("projection", b"", 0, Limits(), count, attended=attended)
    caller = Caller(raystab.Graph(0), PLAIN, {}, None, None, None)
    call = pack_call(built_in("exact"), {})
    with ray_session(None, count), Crew(job, lambda: call, count) as caller.crew:
        caller.crew.deliver = caller.replies.put
        workers = RelayedWorkers(caller, Deadline(), job)
        workers.width(0)
        yield workers


def run(args: argparse.Namespace, workers: Workers) -> float:
    """The seconds that the method takes on this machine's clock."""
    is_exact = args.method == "exact"
    context = Context(time_limit=EXACT_SECONDS if is_exact else None)
    context.workers, services(context).workers = workers.width(0), workers
    services(context).keeps_certificate = False
    params = {"engines": "bitset"} if args.slowdown > 1 else {} if is_exact else {"target": args.target}
    function, graph = built_in(args.method).function, raystab.load_graph(args.graph)
    prepare()
    clock = Deadline()
    if isinstance(workers, Simulated):
        workers.resume()
    result = function(graph, context, **params)
    print(f"  {result.stats}")
    return clock.elapsed()


class Simulated:
    """Workers on a simulated clock, which the driver's own work moves too. Only CPU time counts."""

    def __init__(self, count: int, trip_seconds: float, slowdown: float) -> None:
        self._count, self._trip_seconds, self._slowdown = count, trip_seconds, slowdown
        self._packer, self._ending = BatchPacker(), list[tuple[float, int, bytes]]()
        self.now = self._driver_seconds = self._busy_seconds = 0.0
        self._tasks = 0

    def width(self, expected_seconds: float) -> int:
        return self._count

    def submit(self, shared: Shared, batch: Batch) -> None:
        self._packer.pack(shared, batch)
        self.charge(self._trip_seconds if self._count > 1 else 0.0)
        done = run_batch(shared, batch)
        seconds = (time.thread_time() - self._since) * self._slowdown
        heapq.heappush(self._ending, (self.now + seconds, done.ticket, pickle.dumps(done)))
        self._tasks, self._busy_seconds = self._tasks + 1, self._busy_seconds + seconds
        self.resume()

    def has_outcome(self) -> bool:
        return self._ending[0][0] <= self.now

    def collect(self) -> Done:
        self.charge(0.0)
        end, _, packed = heapq.heappop(self._ending)
        self.now = max(self.now, end)
        return pickle.loads(packed)

    def resume(self) -> None:
        self._since = time.thread_time()

    def charge(self, more: float) -> None:
        """Move the clock by what the driver has done since, and by this much more."""
        seconds = time.thread_time() - self._since + more
        self.now, self._driver_seconds = self.now + seconds, self._driver_seconds + seconds
        self.resume()

    def __str__(self) -> str:
        busy, driver = self._busy_seconds / self._count / self.now, self._driver_seconds / self.now
        tasks = f"{self._tasks:,} tasks of {self._busy_seconds:.0f} s"
        return f"{tasks} in {self.now:.1f} s; workers {busy:.0%} busy, driver {driver:.0%}"


def trip_seconds(tasks: int = 2000) -> float:
    """The driver's CPU time, in all its threads, for a task that does nothing."""
    with actors(2) as workers:
        shared, start = Shared(0), time.process_time()
        for _ in range(tasks):
            workers.submit(shared, Batch(new_ticket(), max, [0]))
            workers.collect()
        seconds = (time.process_time() - start) / tasks
    print(f"a trip to an actor costs the driver {1000 * seconds:.2f} ms")
    return seconds


def slowly(shared: Any, call: tuple[Any, Any, float]) -> Any:
    task, item, slowdown = call
    start, cpu_start = time.perf_counter(), time.thread_time()
    answer = task(shared, item)
    time.sleep(max(0, start + slowdown * (time.thread_time() - cpu_start) - time.perf_counter()))
    return answer


class Sleepers:
    """Real actors, whose tasks mostly sleep."""

    def __init__(self, workers: Workers, slowdown: float) -> None:
        self.width, self.has_outcome, self.collect = workers.width, workers.has_outcome, workers.collect
        self._workers, self._slowdown = workers, slowdown

    def submit(self, shared: Shared, batch: Batch) -> None:
        calls = [(batch.task, item, self._slowdown) for item in batch.items]
        self._workers.submit(shared, Batch(batch.ticket, slowly, calls))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("method", choices=["exact", "sdp-branch"])
    parser.add_argument("graph")
    parser.add_argument("--target", type=int)
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 128, 1024])
    parser.add_argument("--slowdown", type=float, default=1)
    parser.add_argument("--actors", action="store_true")
    args = parser.parse_args()
    price, trip, alone = _bitset_tree.work_price, trip_seconds(), None
    for module in (_bitset_search, _bitset_tree):
        module.work_price = lambda *given: args.slowdown * price(*given)
    for count in args.workers:
        run(args, workers := Simulated(count, trip, args.slowdown))
        workers.charge(0.0)
        alone = workers.now if count == 1 else alone
        useful = f"; {alone / count / workers.now:.0%} useful" if alone else ""
        print(f"{count} workers, projected: {workers}{useful}", flush=True)
        if args.actors:
            with actors(count) as real:
                # An actor's first task loads the compiled code, and that time must not be multiplied.
                run(args, real)
                print(f"{count} real actors: {run(args, Sleepers(real, args.slowdown)):.1f} s")


if __name__ == "__main__":
    main()
