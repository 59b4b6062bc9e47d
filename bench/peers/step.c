/* A periodic 512 x 512 float32 pseudospectral step in cache-blocked C with FFTW.
 *
 * Two real lines share a complex FFT, and take both staggered derivatives while they are in the first-level cache.
 * Columns are gathered sixteen at a time, which is a cache line. */
#include <complex.h>
#include <fftw3.h>
#include <math.h>

#include "timing.h"

enum { N = 512, STRIDE = N + 16, PAIRS = 8, GAP = N + 8, STEPS = 2, REPEATS = 200 };

#define ALIGNED __attribute__((aligned(64)))

static float u[N][STRIDE] ALIGNED, change[N][STRIDE] ALIGNED;
static float complex modulus_x[N / 2][N] ALIGNED, modulus_z[N / 2][N] ALIGNED; /* for pairs of lines */
static float complex tile[PAIRS][GAP] ALIGNED, spectrum[N] ALIGNED;
static float gain_real[2][2 * N] ALIGNED, gain_imaginary[2][2 * N] ALIGNED; /* laid out for a product in vectors */
static fftwf_plan forward, backward;

static void plan(void) {
	unsigned flags = FFTW_PATIENT | FFTW_DESTROY_INPUT;
	forward = fftwf_plan_dft_1d(N, tile[0], spectrum, FFTW_FORWARD, flags);
	backward = fftwf_plan_dft_1d(N, spectrum, tile[0], FFTW_BACKWARD, flags);
	for (int back = 0; back < 2; back++)
		for (int k = 0; k < N; k++) {
			double phase = 2 * M_PI * (2 * k < N ? k : k - N) / N;
			double complex gain = I * phase * cexp(I * phase * (0.5 - back)) / N;
			gain_real[back][2 * k] = gain_real[back][2 * k + 1] = creal(gain);
			gain_imaginary[back][2 * k] = -cimag(gain), gain_imaginary[back][2 * k + 1] = cimag(gain);
		}
}

static void differentiate(float complex *line, int back) {
	fftwf_execute_dft(forward, line, spectrum);
	float *restrict v = (float *)spectrum, *restrict a = gain_real[back], *restrict b = gain_imaginary[back];
	for (int k = 0; k < 2 * N; k += 2) {
		float re = v[k], im = v[k + 1];
		v[k] = re * a[k] + im * b[k], v[k + 1] = im * a[k + 1] + re * b[k + 1];
	}
	fftwf_execute_dft(backward, spectrum, line);
}

static void both_derivatives(float complex *line, const float complex *moduli) {
	differentiate(line, 0);
	float *restrict v = (float *)line;
	const float *restrict modulus = (const float *)moduli;
	for (int k = 0; k < 2 * N; k++) v[k] *= modulus[k];
	differentiate(line, 1);
}

static void along_x(int k) {
	float *restrict v = (float *)tile[0];
	for (int i = 0; i < N; i++) v[2 * i] = u[k][i], v[2 * i + 1] = u[k + 1][i];
	both_derivatives(tile[0], modulus_x[k / 2]);
	for (int i = 0; i < N; i++) change[k][i] += v[2 * i], change[k + 1][i] += v[2 * i + 1];
}

/* Four complex values, which move as doubles, or eight real ones. */
typedef double quad __attribute__((vector_size(32)));
typedef float octet __attribute__((vector_size(32)));
typedef long long places __attribute__((vector_size(32)));

static inline void transpose(quad v[4]) {
	const places even = {0, 4, 2, 6}, odd = {1, 5, 3, 7}, low = {0, 1, 4, 5}, high = {2, 3, 6, 7};
	quad a = __builtin_shuffle(v[0], v[1], even), b = __builtin_shuffle(v[0], v[1], odd);
	quad c = __builtin_shuffle(v[2], v[3], even), d = __builtin_shuffle(v[2], v[3], odd);
	v[0] = __builtin_shuffle(a, c, low), v[1] = __builtin_shuffle(b, d, low);
	v[2] = __builtin_shuffle(a, c, high), v[3] = __builtin_shuffle(b, d, high);
}

static void along_z(int first) {
	quad v[4];
	for (int k = 0; k < N; k += 4)
		for (int pair = 0; pair < PAIRS; pair += 4) {
			for (int i = 0; i < 4; i++) v[i] = *(quad *)&u[k + i][first + 2 * pair];
			transpose(v);
			for (int i = 0; i < 4; i++) *(quad *)&tile[pair + i][k] = v[i];
		}
	for (int pair = 0; pair < PAIRS; pair++) both_derivatives(tile[pair], modulus_z[first / 2 + pair]);
	for (int k = 0; k < N; k += 4)
		for (int pair = 0; pair < PAIRS; pair += 4) {
			for (int i = 0; i < 4; i++) v[i] = *(quad *)&tile[pair + i][k];
			transpose(v);
			for (int i = 0; i < 4; i++) *(octet *)&u[k + i][first + 2 * pair] += *(octet *)&change[k + i][first + 2 * pair] += (octet)v[i];
		}
}

static void steps(void) {
	for (int step = 0; step < STEPS; step++) {
		for (int k = 0; k < N; k += 2) along_x(k);
		for (int first = 0; first < N; first += 2 * PAIRS) along_z(first);
	}
}

static float modulus(double x, double z) { return 0.02 + 0.005 * sin(x / 9) * cos(z / 13); }

int main(void) {
	plan();
	for (int k = 0; k < N; k++)
		for (int i = 0; i < N; i++) {
			double x = i - N / 2, z = k - N / 2;
			u[k][i] = exp(-fmin(40, (x * x + z * z) / 18));
			((float *)&modulus_x[k / 2][i])[k % 2] = modulus(x + 0.5, z);
			((float *)&modulus_z[i / 2][k])[i % 2] = modulus(x, z + 0.5);
		}
	timed(REPEATS, STEPS, steps);
	for (int k = 0; k < N; k += 4)
		for (int i = 0; i < N; i += 4) printf("%g\n", u[k][i]);
}
