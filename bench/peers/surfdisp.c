/* surfdisp96's fundamental Rayleigh group velocities from 5 to 45 s, in the model of layers.txt. */
#include "timing.h"

enum { MOST_LAYERS = 100, MOST_PERIODS = 60, PERIODS = 41, CURVES = 5 };

void surfdisp96_(float *thickness, float *vp, float *vs, float *density, int *layers, int *spherical, int *wave, int *mode,
                 int *group, int *count, double *periods, double *velocities, int *failed);

static float thickness[MOST_LAYERS], vp[MOST_LAYERS], vs[MOST_LAYERS], density[MOST_LAYERS];
static double periods[MOST_PERIODS], velocities[MOST_PERIODS];
static int layers, failed;

static void curves(void) {
	int flat = 0, rayleigh = 2, fundamental = 1, group = 1, count = PERIODS;
	for (int i = 0; i < CURVES; i++)
		surfdisp96_(thickness, vp, vs, density, &layers, &flat, &rayleigh, &fundamental, &group, &count, periods, velocities, &failed);
}

int main(void) {
	FILE *file = fopen("layers.txt", "r");
	if (!file) return 1;
	while (layers < MOST_LAYERS && fscanf(file, "%f %f %f %f", thickness + layers, vp + layers, vs + layers, density + layers) == 4) layers++;
	for (int i = 0; i < PERIODS; i++) periods[i] = 5 + i;
	timed(30, CURVES, curves);
	for (int i = 0; i < PERIODS; i++) printf("%.6f\n", velocities[i]);
	return failed;
}
