"""What a problem or an objective has, and so what a solver may need."""

from enum import IntFlag, auto


class Feature(IntFlag):
    # Of a problem:
    SEQUENCES = auto()  # a sequence of some or all jobs can be scored
    ROUTES = auto()  # each operation has its own machines, and the operations are put in order
    TIMES = auto()  # `shop.times` holds processing times
    HEADS_AND_TAILS = auto()  # one job order passes all machines, with buffers between them
    BLOCKING = auto()  # the same without buffers: a job holds its machine until the next is free
    NO_WAIT = auto()  # the same, and no job waits at all
    FACTORIES = auto()  # each job goes to one of `shop.machines[0]` lines that have buffers
    PARALLEL_STAGES = auto()  # every job passes the same stages, each of identical machines
    SETUPS = auto()  # `shop.setups` holds between two jobs on a machine
    LAGS = auto()  # a job takes at least `shop.transport` to reach its next machine
    WAITING_LIMITS = auto()  # `shop.max_wait` holds between a job's stages
    MODEL = auto()  # for CP-SAT
    # Of an objective:
    MAKESPAN = auto()  # it is the latest completion time
    WEIGHTED_SUM = auto()  # it adds up a time for each job, multiplied by `run.weights`
    DUE_DATES = auto()  # `run.due` holds them
    LINEAR = auto()  # CP-SAT can express it


NOTHING = Feature(0)
