import numpy as np

from raystab._core.fanout import InlineWorkers, run_batch


class DisorderlyWorkers(InlineWorkers):
    """Five workers in this process, whose tasks finish in a random order."""

    def __init__(self, seed):
        super().__init__()
        self._rng, self.most_at_once = np.random.default_rng(seed), 0

    def width(self, expected_seconds):
        return 5

    def collect(self):
        self.most_at_once = max(self.most_at_once, len(self._waiting))
        return run_batch(*self._waiting.pop(self._rng.integers(len(self._waiting))))
