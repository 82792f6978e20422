"""A solver that a package registers: random dispatching for job shops, with whole schedules."""

import numpy as np

import shoplab


@shoplab.solver(problems=["flexible_jobshop"], budget=shoplab.Budget(iterations=100))
def search(shop: shoplab.Shop, run: shoplab.Run) -> None:
    turns = np.repeat(np.arange(shop.jobs), np.diff(shop.first_operation))
    while True:
        machines, starts = np.empty_like(turns), np.empty_like(turns)
        job_free, machine_free = np.zeros(shop.jobs, int), np.zeros(shop.stages, int)
        upcoming = shop.first_operation.copy()
        for job in np.random.permutation(turns):  # NumPy's generator is seeded for each run
            operation = upcoming[job]
            upcoming[job] += 1
            times = shop.times[operation]  # -1 where a machine cannot do it
            ends = np.maximum(machine_free, job_free[job]) + times
            machine = min(np.flatnonzero(times >= 0), key=ends.__getitem__)
            machines[operation], starts[operation] = machine, ends[machine] - times[machine]
            job_free[job] = machine_free[machine] = ends[machine]
        run.offer_schedule(machines, starts, job_free.max())
        if not (run.next_iteration() and run.spend(1)):
            return
