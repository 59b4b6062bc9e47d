/* How a C peer reports its time to the bench command. */
#include <stdio.h>
#include <time.h>

static double cpu_seconds(void) {
	struct timespec now;
	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
	return now.tv_sec + 1e-9 * now.tv_nsec;
}

/* Repeats work, which does count units of the row's work, and reports the least CPU time of a unit. */
static void timed(int repeats, int count, void (*work)(void)) {
	double least = 1e300;
	for (int i = 0; i < repeats; i++) {
		double start = cpu_seconds();
		work();
		double spent = cpu_seconds() - start;
		if (spent < least) least = spent;
	}
	fprintf(stderr, "cpu_s %g\n", least / count);
}
