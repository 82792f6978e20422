"""The built-in problems and objectives in plain Python, to test against.

It is slow, and written to be obviously right. Everything here reads an instance's JSON form, and
uses no decoder, bound or checker.
"""

import random
from functools import cache
from itertools import combinations_with_replacement, pairwise, permutations, product

from solvers.problems.instance import Instance

LIMIT = 2**53
OBJECTIVES = ("makespan", "flow_time", "weighted_flow_time", "tardiness", "weighted_tardiness")


def value(instance, form):
    """The instance's objective, over the jobs that have `operations` in the form."""
    return _value(instance.to_dict(), _completions(form["operations"]))


def _completions(operations):
    ends = {}
    for each in operations:
        ends[each["job"]] = max(each["end"], ends.get(each["job"], 0))
    return ends


def _value(data, completions):
    """`completions` maps jobs to their ends."""
    objective = data.get("objective", "makespan")
    if objective == "makespan":
        return max(completions.values(), default=0)
    total = 0
    for job, end in completions.items():
        weight = data["weights"][job] if "weighted" in objective and "weights" in data else 1
        if "tardiness" in objective:
            total += weight * max(0, end - data["due"][job])
        else:
            total += weight * (end - (data["ready"][job] if "ready" in data else 0))
    return total


def decode(instance, sequence):
    """`makespan`, `operations` and `transports` of a flow shop's sequence, or of part of one."""
    data = instance.to_dict()
    if instance.problem in _LINES:
        return _form(_LINES[instance.problem](data, list(map(int, sequence))), None)
    times, stages = data["times"], instance.machines
    counts = [min(count, instance.jobs) for count in data.get("machines", [1] * stages)]
    machines = [[(0, None)] * count for count in counts]  # when it is free, and its last job
    fleets = [[0] * min(count, instance.jobs) for count in data.get("transporters", [])]
    operations, transports = [], []
    for job in map(int, sequence):
        moment, placed = data.get("ready", [0] * instance.jobs)[job], []
        for stage in range(stages):
            start, machine = min(
                (max(moment, free + _setup(data, stage, last, job)), machine)
                for machine, (free, last) in enumerate(machines[stage])
            )
            placed.append([start, machine])
            moment = start + times[job][stage]
            if stage < len(fleets):
                carrier = fleets[stage].index(min(fleets[stage]))
                leaves = max(moment, fleets[stage][carrier])
                moment = leaves + data["transport"][job][stage]
                fleets[stage][carrier] = moment + data["return_times"][stage]
                transports.append(
                    {
                        "job": job,
                        "gap": stage,
                        "transporter": carrier,
                        "start": leaves,
                        "end": moment,
                    }
                )
        if "max_wait" in data:
            for stage in reversed(range(stages - 1)):
                earliest = placed[stage + 1][0] - data["max_wait"][job][stage] - times[job][stage]
                placed[stage][0] = max(placed[stage][0], earliest)
        for stage, (start, machine) in enumerate(placed):
            end = start + times[job][stage]
            machines[stage][machine] = end, job
            index = machine if "machines" in data else stage
            operations.append(
                {"job": job, "step": stage, "machine": index, "start": start, "end": end}
            )
    return _form(operations, transports if "transport" in data else None)


def _steps(data, job, starts, **more):
    return [
        {"job": job, "step": step, **more, "machine": step, "start": start, "end": start + time}
        for step, (start, time) in enumerate(zip(starts, data["times"][job], strict=True))
    ]


def _earliest_starts(times, free):
    """Of one job, on machines that are free from these moments."""
    starts, moment = [], 0
    for time, since in zip(times, free, strict=True):
        starts.append(max(moment, since))
        moment = starts[-1] + time
    return starts


def _no_wait(data, sequence):
    """As early as with buffers, and then each step is moved up against the next."""
    operations, free = [], [0] * len(data["times"][0])
    for job in sequence:
        times = data["times"][job]
        end = _earliest_starts(times, free)[-1] + times[-1]
        steps = _steps(data, job, [end - sum(times[step:]) for step in range(len(times))])
        operations, free = operations + steps, [each["end"] for each in steps]
    return operations


def _blocking(data, sequence):
    operations, free = [], [0] * len(data["times"][0])
    for job in sequence:
        starts = _earliest_starts(data["times"][job], free)
        operations += _steps(data, job, starts)
        free = [*starts[1:], operations[-1]["end"]]
    return operations


def _distributed(data, sequence, factory_of=None):
    """Each job goes where `factory_of` says, or else where it ends first."""
    operations, count = [], min(data["factories"], len(data["times"]))
    free = [[0] * len(data["times"][0])] * count
    for job in sequence:
        options = [
            _steps(data, job, _earliest_starts(data["times"][job], free[factory]), factory=factory)
            for factory in (range(count) if factory_of is None else [factory_of[job]])
        ]
        steps = min(options, key=lambda steps: steps[-1]["end"])
        free[steps[0]["factory"]] = [each["end"] for each in steps]
        operations += steps
    return operations


_LINES = {
    "no_wait_flowshop": _no_wait,
    "blocking_flowshop": _blocking,
    "distributed_flowshop": _distributed,
}


def decode_factories(instance, sequences):
    """A distributed flow shop's schedule from a sequence for each factory."""
    factory_of = {job: factory for factory, jobs in enumerate(sequences) for job in jobs}
    return _form(_distributed(instance.to_dict(), list(factory_of), factory_of), None)


def score(instance, sequence):
    """The objective's value for a sequence of some or all jobs."""
    return value(instance, decode(instance, sequence))


def makespan(instance, sequence):
    return decode(instance, sequence)["makespan"]


def decode_job_shop(instance, order, machines):
    """`order` names each job once for each step; `machines` is by operation, job after job."""
    jobs = instance.to_dict()["jobs"]
    steps, job_free, machine_free, operations = [0] * len(jobs), {}, {}, []
    for job in map(int, order):
        step = steps[job]
        steps[job] += 1
        machine = int(machines[sum(map(len, jobs[:job])) + step])
        start = max(job_free.get(job, 0), machine_free.get(machine, 0))
        end = job_free[job] = machine_free[machine] = start + dict(jobs[job][step])[machine]
        operations.append(
            {"job": job, "step": step, "machine": machine, "start": start, "end": end}
        )
    return _form(operations, None)


def _form(operations, transports):
    form = {
        "makespan": max((each["end"] for each in operations), default=0),
        "operations": sorted(operations, key=lambda each: (each["job"], each["step"])),
    }
    if transports is not None:
        form["transports"] = sorted(transports, key=lambda each: (each["job"], each["gap"]))
    return form


def _setup(data, stage, before, after):
    return data["setups"][stage][before][after] if "setups" in data and before is not None else 0


def best_over_sequences(instance):
    """The least value that a search over a flow shop's sequences can reach. Up to 7 jobs."""
    return min(score(instance, order) for order in permutations(range(instance.jobs)))


def optimum(instance):
    """The least value of any feasible schedule, under the instance's objective.

    With transporters, parallel machines or factories it can be below `best_over_sequences`. Keep
    those to 4 jobs by 2 stages or 3 by 3, and job shops to about 9 operations.
    """
    search = {
        "transport_flowshop": _transport_optimum,
        "hybrid_flowshop": _hybrid_optimum,
        "flexible_jobshop": _job_shop_optimum,
        "distributed_flowshop": _distributed_optimum,
    }.get(instance.problem)
    return search(instance.to_dict()) if search else best_over_sequences(instance)


def _distributed_optimum(data):
    """Every job order, cut in every way into a piece for each factory."""
    jobs = len(data["times"])

    def cut(order, factories):
        operations = _distributed(data, order, dict(zip(order, factories, strict=True)))
        return _value(data, _completions(operations))

    cuts = list(combinations_with_replacement(range(min(data["factories"], jobs)), jobs))
    return min(cut(order, factories) for order in permutations(range(jobs)) for factories in cuts)


def _transport_optimum(data):
    """Every job order, and in each gap every order of the trips."""
    jobs = range(len(data["times"]))

    def process(order, machine, arrivals):
        ends, free = list(arrivals), 0
        for job in order:
            free = ends[job] = max(free, ends[job]) + data["times"][job][machine]
        return tuple(ends)

    def carry(order, gap, ends):
        arrivals, fleet = list(ends), [0] * min(data["transporters"][gap], len(jobs))
        for job in order:
            fleet.sort()
            arrivals[job] = max(fleet[0], ends[job]) + data["transport"][job][gap]
            fleet[0] = arrivals[job] + data["return_times"][gap]
        return arrivals

    def best(order):
        states = {process(order, 0, [0] * len(jobs))}
        for gap in range(len(data["transporters"])):
            states = {
                process(order, gap + 1, carry(trips, gap, ends))
                for ends in states
                for trips in permutations(jobs)
            }
        return min(_value(data, dict(enumerate(ends))) for ends in states)

    return min(map(best, permutations(jobs)))


def _hybrid_optimum(data):
    """Every way to queue the jobs at each stage's machines, each started as early as it can be."""
    jobs = len(data["times"])

    def queues(machines):
        """Each as its pairs of neighbours: an order of the jobs, cut in few enough places."""
        return {
            frozenset(pair for pair, cut in zip(pairwise(order), cuts, strict=True) if not cut)
            for order in permutations(range(jobs))
            for cuts in product((0, 1), repeat=jobs - 1)
            if sum(cuts) < machines
        }

    plans = (_earliest_ends(data, plan) for plan in product(*map(queues, data["machines"])))
    return min(_value(data, ends) for ends in plans if ends is not None)


def _earliest_ends(data, plan):
    """Longest paths by Bellman and Ford. None if the waiting limits close a positive cycle."""
    times, arcs = data["times"], []
    for stage, neighbours in enumerate(plan):
        for a, b in neighbours:
            arcs.append(((a, stage), (b, stage), times[a][stage] + _setup(data, stage, a, b)))
    for job, gap in product(range(len(times)), range(len(plan) - 1)):
        arcs.append(((job, gap), (job, gap + 1), times[job][gap]))
        if "max_wait" in data:
            arcs.append(((job, gap + 1), (job, gap), -times[job][gap] - data["max_wait"][job][gap]))
    starts = {(j, s): data["ready"][j] for j in range(len(times)) for s in range(len(plan))}
    for _ in range(len(starts) + 1):
        settled = True
        for one, other, lag in arcs:
            if starts[one] + lag > starts[other]:
                starts[other], settled = starts[one] + lag, False
        if settled:
            return {job: starts[job, len(plan) - 1] + row[-1] for job, row in enumerate(times)}
    return None


def _job_shop_optimum(data):
    jobs = data["jobs"]

    def changed(values, index, value):
        return (*values[:index], value, *values[index + 1 :])

    @cache
    def best(steps, job_free, machine_free):
        ends = [
            best(
                changed(steps, job, step + 1),
                changed(job_free, job, end := max(job_free[job], machine_free[machine]) + time),
                changed(machine_free, machine, end),
            )
            for job, step in enumerate(steps)
            if step < len(jobs[job])
            for machine, time in jobs[job][step]
        ]
        return min(ends) if ends else _value(data, dict(enumerate(job_free)))

    return best((0,) * len(jobs), (0,) * len(jobs), (0,) * data["machines"])


def is_feasible(instance, form):
    """Whether complete `operations` and `transports` keep the rules, by trying every order."""
    data, operations = instance.to_dict(), form["operations"]
    by_step = {(each["job"], each["step"]): each for each in operations}
    queues = {}
    for (job, step), each in by_step.items():
        machine, earlier = each["machine"], by_step.get((job, step - 1))
        if "jobs" in data:
            time = dict(data["jobs"][job][step]).get(machine)
        else:
            exists = (
                0 <= machine < data["machines"][step] if "machines" in data else machine == step
            )
            time = data["times"][job][step] if exists else None
        ready = earlier["end"] if earlier else data.get("ready", [0] * instance.jobs)[job]
        if each["end"] - each["start"] != time or each["start"] < ready:
            return False
        if (
            earlier
            and "max_wait" in data
            and each["start"] - ready > data["max_wait"][job][step - 1]
        ):
            return False
        if earlier and instance.problem == "no_wait_flowshop" and each["start"] != ready:
            return False
        queues.setdefault((machine, None if "jobs" in data else step), []).append(each)

    def leaves(each):
        following = by_step.get((each["job"], each["step"] + 1))
        blocks = following and instance.problem == "blocking_flowshop"
        return following["start"] if blocks else each["end"]

    def in_turn(queue):
        return all(
            b["start"] >= leaves(a) + _setup(data, a["step"], a["job"], b["job"])
            for a, b in pairwise(queue)
        )

    def in_one_order(jobs):
        return any(
            all(in_turn([by_step[job, step] for job in order]) for step in range(instance.machines))
            for order in permutations(jobs)
        )

    if "machines" in data:
        return all(any(map(in_turn, permutations(queue))) for queue in queues.values())
    homes = {(each["job"], each.get("factory", 0)) for each in operations}
    return (
        len(homes) == instance.jobs
        and all(0 <= home < data.get("factories", 1) for _, home in homes)
        and all(in_one_order([job for job, at in homes if at == home]) for _, home in homes)
        and _trips_feasible(data, by_step, form.get("transports", []))
    )


def _trips_feasible(data, by_step, trips):
    queues = {}
    for trip in trips:
        job, gap = trip["job"], trip["gap"]
        if not (
            0 <= trip["transporter"] < data["transporters"][gap]
            and trip["end"] - trip["start"] == data["transport"][job][gap]
            and by_step[job, gap]["end"] <= trip["start"]
            and trip["end"] <= by_step[job, gap + 1]["start"]
        ):
            return False
        queues.setdefault((gap, trip["transporter"]), []).append(trip)
    return all(
        any(
            all(b["start"] >= a["end"] + data["return_times"][gap] for a, b in pairwise(order))
            for order in permutations(queue)
        )
        for (gap, _), queue in queues.items()
    )


def random_instance(problem, seed, jobs=4, machines=2, low=0, high=9, **changes):
    """A small instance with every optional field. In a job shop each job has `machines` steps.

    With an `objective` among the changes it also has due dates and weights, some of them 0.
    """
    rng = random.Random(f"{problem} {seed}")

    def table(*shape, least=low, most=high):
        if not shape:
            return rng.randint(least, most)
        return [table(*shape[1:], least=least, most=most) for _ in range(shape[0])]

    def choices():
        return [[m, table()] for m in rng.sample(range(machines), rng.randint(1, min(2, machines)))]

    gaps, data = machines - 1, {"times": table(jobs, machines)}
    if problem in ("setup_flowshop", "hybrid_flowshop"):
        data["setups"] = table(machines, jobs, jobs)
    if problem == "transport_flowshop":
        data["transport"], data["return_times"] = table(jobs, gaps), table(gaps)
        data["transporters"] = table(gaps, least=1, most=2)
    if problem == "hybrid_flowshop":
        data["ready"], data["max_wait"] = table(jobs), table(jobs, gaps)
        data["machines"] = table(machines, least=1, most=2)
    if problem == "flexible_jobshop":
        steps = [[choices() for _ in range(machines)] for _ in range(jobs)]
        data = {"machines": machines, "jobs": steps}
    if problem == "distributed_flowshop":
        data["factories"] = 2
    if "objective" in changes:  # drawn last, so that the other numbers stay the same
        data["due"] = table(jobs, least=0, most=high * (jobs + machines) // 2)
        data["weights"] = table(jobs, least=0, most=4)
    if "counts" in changes:
        data["machines"] = changes.pop("counts")
    return Instance.from_dict({"name": str(seed), "problem": problem, **data, **changes})


def edge_cases(problem, objective=None):
    """Tiny instances that break careless code, each named after its case. `optimum` suits all."""

    def make(name, jobs=3, machines=2, **options):
        asked = {"objective": objective} if objective else {}
        return random_instance(problem, name, jobs, machines, **asked, **options)

    # What can add up over 3 jobs and 2 machines: times, and setups, trips, returns or readiness.
    terms = {"setup_flowshop": 12, "transport_flowshop": 11, "hybrid_flowshop": 13}.get(problem, 6)
    weights = [1, 3, 2] if "weighted" in (objective or "") else [1, 1, 1]
    largest = (LIMIT - 1) // terms // (1 if objective in (None, "makespan") else sum(weights))
    heavy = {"weights": weights} if objective else {}
    cases = [
        make("one-job", jobs=1, machines=3, low=1),
        make("one-machine", jobs=4, machines=1, low=1),
        make("one-operation", jobs=1, machines=1, low=1),
        make("zero-times", high=0),
        make("some-zero-times", jobs=4, high=1),
        make("all-equal", low=5, high=5),
        make("near-the-limit", low=largest - 1000, high=largest, **heavy),
    ]
    if problem == "hybrid_flowshop":
        cases += [
            make("zero-waiting-limits", machines=3, low=1, max_wait=[[0, 0]] * 3),
            make("no-options", low=1, setups=None, ready=None, max_wait=None),
            make("huge-counts", low=1, counts=[1, LIMIT - 1], max_wait=[[LIMIT - 1]] * 3),
        ]
    if problem == "transport_flowshop":
        cases.append(make("huge-counts", machines=3, low=1, transporters=[1, LIMIT - 1]))
    if problem == "distributed_flowshop":
        cases += [
            make("one-factory", low=1, factories=1),
            make("three-factories", jobs=4, low=1, factories=3),
            make("huge-counts", low=1, factories=LIMIT - 1),
        ]
    if problem == "flexible_jobshop":
        cases.append(make("unused-machines", low=1, counts=5))
    return cases
