/* Preloaded, this adds the seconds in the file $WALL_CLOCK_FILE to a process's wall clock.
 * Unlike libfaketime it also prolongs a wait that is under way, as the kernel does. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

#define REAL(name) \
    static __typeof__(name) *real; \
    if (!real) real = dlsym(RTLD_NEXT, #name)
/* glibc's mark on a condition that waits on the monotonic clock. */
#define IS_STEADY(cond) ((cond)->__data.__wrefs & 2)

static int64_t ahead_s(void) {
    static volatile int64_t *shared;
    if (!shared)
        shared = mmap(0, 8, PROT_READ, MAP_SHARED, open(getenv("WALL_CLOCK_FILE"), O_RDONLY), 0);
    return *shared;
}

int clock_gettime(clockid_t clock, struct timespec *now) {
    REAL(clock_gettime);
    int result = real(clock, now);
    if (clock == CLOCK_REALTIME) now->tv_sec += ahead_s();
    return result;
}

int pthread_mutex_timedlock(pthread_mutex_t *mutex, const struct timespec *until) {
    REAL(pthread_mutex_timedlock);
    return real(mutex, &(struct timespec){until->tv_sec - ahead_s(), until->tv_nsec});
}

int pthread_cond_timedwait(pthread_cond_t *cond, pthread_mutex_t *mutex,
                           const struct timespec *until) {
    REAL(pthread_cond_timedwait);
    if (IS_STEADY(cond)) return real(cond, mutex, until);
    for (;;) {
        int64_t before_s = ahead_s();
        int result = real(cond, mutex, &(struct timespec){until->tv_sec - before_s, until->tv_nsec});
        if (result != ETIMEDOUT || ahead_s() >= before_s) return result;
    }
}

/* Python 3.10's locks and events wait with this. */
int sem_timedwait(sem_t *semaphore, const struct timespec *until) {
    REAL(sem_timedwait);
    for (;;) {
        int64_t before_s = ahead_s();
        int result = real(semaphore, &(struct timespec){until->tv_sec - before_s, until->tv_nsec});
        if (result == 0 || errno != ETIMEDOUT || ahead_s() >= before_s) return result;
    }
}
