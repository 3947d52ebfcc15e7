import time

import numpy as np

from conicarray.strategies.driver import Driver
from conicarray.strategies.multistart.population import MOST_CHAINS, Population
from conicarray.strategies.multistart.schedule import lag


class Chain:
    """Each result depends on all that had been absorbed when its round was planned."""

    lag = staticmethod(lag)

    def __init__(self, delays):
        self.delays, self.results = delays, []

    def plan(self, number):
        known = hash(tuple(self.results))
        return lambda: time.sleep(self.delays[number]) or (number, known)

    def absorb(self, found):
        self.results.append(found)


def chain(workers, limit, ended=lambda strategy: False):
    strategy = Chain(np.random.default_rng(workers).random(500) * 1e-3)
    with Driver(workers) as driver:
        driver.run(strategy, lambda: ended(strategy), limit)
        driver.drain(strategy)
    return strategy.results


def test_results_depend_on_neither_threads_nor_delays_nor_the_way_of_ending():
    alone = chain(1, 300)
    assert [number for number, _ in alone] == list(range(300))
    assert chain(7, 300) == alone
    stopped = chain(3, np.inf, lambda strategy: len(strategy.results) >= 200)
    assert len(stopped) >= 200 and stopped == alone[: len(stopped)]


def test_a_population_keeps_the_best_of_each_line_and_no_twins():
    population = Population()
    for line, score, name in [(0, -20, "a"), (1, -21, "b"), (0, -22, "c"), (1, -19, "d"), (2, -22.0001, "e")]:
        population.offer(line, (score,), name)
    assert population.ranked() == ["e", "b"]
    for line in range(3, 100):
        population.offer(line, (-line,), line)
    assert population.ranked() == list(range(99, 99 - MOST_CHAINS, -1))
