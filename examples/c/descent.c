/* An iterated descent for the flow shop, written as if shoplab did not exist.
 *
 *     descent FILE SEED MILLISECONDS [--kicks N]
 *
 * FILE has the line "jobs machines", and then a row of "machine time" pairs for each job.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static int jobs, machines;
static long *times, *ends;

static long makespan(const int *order) {
    memset(ends, 0, machines * sizeof *ends);
    for (int place = 0; place < jobs; place++)
        for (int machine = 0; machine < machines; machine++) {
            if (machine && ends[machine - 1] > ends[machine]) ends[machine] = ends[machine - 1];
            ends[machine] += times[order[place] * machines + machine];
        }
    return ends[machines - 1];
}

static void move(int *order, int from, int to) {
    int job = order[from];
    for (; from < to; from++) order[from] = order[from + 1];
    for (; from > to; from--) order[from] = order[from - 1];
    order[to] = job;
}

int main(int count, char **words) {
    FILE *file = count > 3 ? fopen(words[1], "r") : NULL;
    if (!file || fscanf(file, "%d %d", &jobs, &machines) != 2) {
        fprintf(stderr, "usage: descent FILE SEED MILLISECONDS [--kicks N]\n");
        return 2;
    }
    times = malloc(jobs * machines * sizeof *times);
    ends = malloc(machines * sizeof *ends);
    for (int at = 0, machine; at < jobs * machines; at++)
        if (fscanf(file, "%d %ld", &machine, &times[at]) != 2) {
            fprintf(stderr, "the file ends too early\n");
            return 2;
        }
    srand(atoi(words[2]));
    double limit = atof(words[3]) * CLOCKS_PER_SEC / 1000;
    int kicks = count > 5 && !strcmp(words[4], "--kicks") ? atoi(words[5]) : 2;

    size_t size = jobs * sizeof(int);
    int *best = malloc(size), *order = malloc(size);
    for (int job = 0; job < jobs; job++) best[job] = job;
    long lowest = -1;
    do {
        memcpy(order, best, size);
        for (int kick = 0; kick < kicks; kick++) move(order, rand() % jobs, rand() % jobs);
        long value = makespan(order);
        for (int tries = 0; tries < 10 * jobs; tries++) {
            int from = rand() % jobs, to = rand() % jobs;
            move(order, from, to);
            long changed = makespan(order);
            if (changed <= value) value = changed;
            else move(order, to, from);
        }
        if (lowest >= 0 && value > lowest) continue;
        memcpy(best, order, size);
        if (value == lowest) continue;
        printf("Cmax = %ld\nBest order:", lowest = value);
        for (int place = 0; place < jobs; place++) printf(" %d", best[place] + 1);
        printf("\n");
    } while (clock() < limit);
    return 0;
}
