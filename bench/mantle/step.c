/* One 512 x 512 float32 pseudospectral step in cache-blocked C with FFTW: the peer of wave2d's BenchmarkStep512.
 *
 * Sixteen real lines at a time go through eight complex FFTs and take both staggered derivatives while they are in
 * cache. The step is timed with a periodic depth axis, and with that axis mirrored for a free surface, as seisd has it.
 * Neither has absorbing layers. */
#include <complex.h>
#include <fftw3.h>
#include <math.h>
#include <stdio.h>
#include <time.h>

enum { N = 512, STRIDE = N + 16, PAIRS = 8, PAD = 8, STEPS = 50, REPEATS = 10 };

static float u[N][STRIDE], change[N][STRIDE], modulus_x[N][STRIDE];
static float complex modulus_z[N / 2][N]; /* in the tiles' order */

struct axis {
	int n;
	float complex *tile, *spectrum, *gain[2];
	fftwf_plan forward, backward;
};

static struct axis new_axis(int n) {
	int gap = n + PAD;
	struct axis a = {n, fftwf_alloc_complex(PAIRS * gap), fftwf_alloc_complex(PAIRS * gap),
	                 {fftwf_alloc_complex(n), fftwf_alloc_complex(n)}};
	a.forward = fftwf_plan_many_dft(1, &n, PAIRS, a.tile, 0, 1, gap, a.spectrum, 0, 1, gap, FFTW_FORWARD, FFTW_PATIENT);
	a.backward = fftwf_plan_many_dft(1, &n, PAIRS, a.spectrum, 0, 1, gap, a.tile, 0, 1, gap, FFTW_BACKWARD, FFTW_PATIENT);
	for (int k = 0; k < n; k++) {
		double phase = 2 * M_PI * (2 * k < n ? k : k - n) / n;
		a.gain[0][k] = I * phase * cexp(I * phase / 2) / n;
		a.gain[1][k] = I * phase * cexp(-I * phase / 2) / n;
	}
	return a;
}

static float complex *line(struct axis *a, int pair) { return a->tile + pair * (a->n + PAD); }

static void differentiate(struct axis *a, int back) {
	fftwf_execute(a->forward);
	for (int pair = 0; pair < PAIRS; pair++) {
		float complex *restrict spectrum = a->spectrum + pair * (a->n + PAD), *restrict gain = a->gain[back];
		for (int k = 0; k < a->n; k++) spectrum[k] *= gain[k];
	}
	fftwf_execute(a->backward);
}

static void along_x(struct axis *a, int first) {
	for (int pair = 0, k = first; pair < PAIRS; pair++, k += 2) {
		float *restrict v = (float *)line(a, pair);
		for (int i = 0; i < N; i++) v[2 * i] = u[k][i], v[2 * i + 1] = u[k + 1][i];
	}
	differentiate(a, 0);
	for (int pair = 0, k = first; pair < PAIRS; pair++, k += 2) {
		float *restrict v = (float *)line(a, pair);
		for (int i = 0; i < N; i++) v[2 * i] *= modulus_x[k][i], v[2 * i + 1] *= modulus_x[k + 1][i];
	}
	differentiate(a, 1);
	for (int pair = 0, k = first; pair < PAIRS; pair++, k += 2) {
		float *restrict v = (float *)line(a, pair);
		for (int i = 0; i < N; i++) change[k][i] += v[2 * i], change[k + 1][i] += v[2 * i + 1];
	}
}

static void along_z(struct axis *a, int first) {
	int mirrored = a->n > N;
	for (int k = 0; k < N; k++)
		for (int pair = 0; pair < PAIRS; pair++) line(a, pair)[k] = ((float complex *)&u[k][first])[pair];
	for (int pair = 0; mirrored && pair < PAIRS; pair++) {
		float complex *restrict v = line(a, pair);
		for (int k = 0; k < N; k++) v[2 * N - 1 - k] = v[k];
	}
	differentiate(a, 0);
	for (int pair = 0; pair < PAIRS; pair++) {
		float complex *v = line(a, pair);
		float *restrict values = (float *)v, *restrict modulus = (float *)modulus_z[first / 2 + pair];
		for (int k = 0; k < 2 * N; k++) values[k] *= modulus[k];
		if (!mirrored) continue;
		for (int k = 0; k < N - 1; k++) v[2 * N - 2 - k] = -v[k];
		v[N - 1] = v[2 * N - 1] = 0;
	}
	differentiate(a, 1);
	for (int k = 0; k < N; k++) {
		for (int pair = 0; pair < PAIRS; pair++) ((float complex *)&change[k][first])[pair] += line(a, pair)[k];
		for (int i = first; i < first + 2 * PAIRS; i++) u[k][i] += change[k][i];
	}
}

static double best_ms(struct axis *x, struct axis *z) {
	for (int k = 0; k < N; k++)
		for (int i = 0; i < N; i++) {
			u[k][i] = (k * N + i) % 7, change[k][i] = 0;
			modulus_x[k][i] = 0.0256f, modulus_z[i / 2][k] = 0.0256f * (1 + I);
		}
	double best = INFINITY;
	for (int repeat = 0; repeat < REPEATS; repeat++) {
		clock_t start = clock();
		for (int step = 0; step < STEPS; step++) {
			for (int first = 0; first < N; first += 2 * PAIRS) along_x(x, first);
			for (int first = 0; first < N; first += 2 * PAIRS) along_z(z, first);
		}
		best = fmin(best, 1e3 * (clock() - start) / CLOCKS_PER_SEC / STEPS);
	}
	return isfinite(u[7][7]) ? best : NAN;
}

int main(void) {
	struct axis periodic = new_axis(N), mirrored = new_axis(2 * N);
	printf("C with FFTW, free surface: %.2f ms a step\n", best_ms(&periodic, &mirrored));
	printf("C with FFTW, periodic: %.2f ms a step\n", best_ms(&periodic, &periodic));
}
