/* For LD_PRELOAD: below $NO_LOCKS_IN, the locks named in $NO_LOCKS fail as they do on Cray's DVS. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int refused(int descriptor, const char *kind) {
    const char *folder = getenv("NO_LOCKS_IN"), *kinds = getenv("NO_LOCKS");
    char link[64], path[4096] = {0};
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    if (!folder || !kinds || !strstr(kinds, kind) || readlink(link, path, sizeof path - 1) < 0 ||
        strncmp(path, folder, strlen(folder)))
        return 0;
    errno = 524;
    return 1;
}

int flock(int descriptor, int operation) {
    int (*real)(int, int) = dlsym(RTLD_NEXT, "flock");
    return refused(descriptor, "flock") ? -1 : real(descriptor, operation);
}

static int is_lock(int command) {
    return command == F_GETLK || command == F_SETLK || command == F_SETLKW ||
           command == F_OFD_GETLK || command == F_OFD_SETLK || command == F_OFD_SETLKW;
}

#define WRAP(name)                                                                   \
    int name(int descriptor, int command, ...) {                                     \
        int (*real)(int, int, ...) = dlsym(RTLD_NEXT, #name);                        \
        va_list rest;                                                                \
        va_start(rest, command);                                                     \
        void *argument = va_arg(rest, void *);                                       \
        va_end(rest);                                                                \
        if (is_lock(command) && refused(descriptor, "fcntl")) return -1;             \
        return real(descriptor, command, argument);                                  \
    }

WRAP(fcntl)
WRAP(fcntl64)
