/* Preloaded, this makes programs and their libraries see eight cores, and so start the threads that they would there. */
#define _GNU_SOURCE
#include <sched.h>

enum { CORES = 8 };

int get_nprocs(void) { return CORES; }

int sched_getaffinity(pid_t process, size_t size, cpu_set_t *cores) {
    CPU_ZERO_S(size, cores);
    for (int core = 0; core < CORES; core++) CPU_SET_S(core, size, cores);
    return 0;
}
