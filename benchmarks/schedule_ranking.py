"""Does the search rank schedules by their rate? python benchmarks/schedule_ranking.py CODE [SEEDS]

CODE is a name or a file, such as 146-18-4.json of unitaryfoundation/qldpc-challenge. First, random
schedules of the fewest layers are summed and sampled. Then the local search's own schedule is
sampled beside those that it finds from SEEDS other seeds.
"""

import sys
import warnings

import numpy as np
from scipy.stats import binomtest, spearmanr

import qeckit as qk
from qeckit.extraction.scheduling.effort import effort_for
from qeckit.extraction.scheduling.hooks import HookModel
from qeckit.extraction.scheduling.local_search.candidates import summed_probabilities
from qeckit.extraction.scheduling.local_search.kernel import RoundGates
from qeckit.extraction.scheduling.local_search.layers import depth_of, shallow_layout
from qeckit.extraction.scheduling.local_search.search import LocalScheduleSearch
from qeckit.support.budget import Budget

P, ROUNDS, BATCH, DRAWS = 0.001, 4, 4096, 20


def measured(code, schedule, failures):
    """The failures per shot, and that in words with its 95% Wilson interval."""
    layers = [[gate[:2] for gate in layer] for layer in schedule]
    circuit = qk.memory_circuit(code, "circuit", P, rounds=ROUNDS, schedule={"layers": layers})
    model = qk.FaultModel.from_circuit(circuit)
    decoder, failed, shots = qk.make_decoder(model), 0, 0
    while failed < failures:
        detectors, observables = model.sample(BATCH, seed=shots)
        failed += int((decoder.decode(detectors) != observables).any(axis=1).sum())
        shots += BATCH
    low, high = binomtest(failed, shots).proportion_ci(method="wilson")
    return failed / shots, f"{failed / shots:.2e} ({low:.2e} to {high:.2e})"


def random_schedules(code, distance, budget):
    gates, model = RoundGates(code), HookModel(code, flags=False)
    layers, _, repair = shallow_layout(gates, budget.part(work=2))
    depth = depth_of(layers)
    starts = (repair.random_start(depth) for _ in range(DRAWS))
    draws = [repair.repaired(start, depth, budget.part(work=1)) for start in starts]
    draws = [it for it in draws if it is not None]
    sums = summed_probabilities(gates, model, draws, [distance] * len(model.sectors), 0.1, budget)
    rates = [measured(code, gates.schedule(it), 300) for it in draws]
    for index in np.argsort(sums):
        print(f"sum {sums[index]:.2e}, {gates.waits(draws[index]):4} waits: {rates[index][1]}")
    correlation = spearmanr(sums, [rate for rate, _ in rates]).statistic
    print(f"rank correlation {correlation:.2f}", flush=True)


def other_seeds(code, distance, seeds, budget):
    work, rates = effort_for(code).seconds, []
    for seed in range(seeds + 1):
        search = LocalScheduleSearch(code, False, [distance] * 2, work, budget, seed=seed)
        rate, words = measured(code, search.extraction().schedule, 1000 if seed else 4000)
        rates.append(rate)
        print(f"seed {seed:2}, distance {search.level}: {words}", flush=True)
    print(f"ours fails {rates[0] / min(rates[1:]):.2f} times as often as the best of the others")


if __name__ == "__main__":
    warnings.simplefilter("ignore", qk.QecKitWarning)
    given = qk.load_code(sys.argv[1])
    with Budget("Scheduling", None, workers=1) as whole:
        random_schedules(given, qk.distance(given).upper, whole)
        count = int(sys.argv[2]) if len(sys.argv) > 2 else 20
        other_seeds(given, qk.distance(given).upper, count, whole)
