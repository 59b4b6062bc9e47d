package vec

import (
	"math"
	"unsafe"
)

// Correlate sets dst[k] to the sum over j of x[k+j]*template[j]. It panics if x
// has fewer than len(dst)+len(template)-1 samples. dst must not overlap them.
func Correlate(dst, x, template []float32) { CorrelateEvery(dst, x, template, 1) }

// CorrelateEvery is Correlate with a template that holds only every stride-th
// sample: dst[k] is the sum over j of x[k+j*stride]*template[j].
func CorrelateEvery(dst, x, template []float32, stride int) {
	if len(dst) == 0 || len(template) == 0 {
		clear(dst)
		return
	}
	if stride < 1 {
		panic("vec: a stride must be positive")
	}
	_ = x[len(dst)-1+(len(template)-1)*stride]
	switch {
	case useAVX2 && len(dst) >= 8:
		for k := 0; k < len(dst); {
			// The last block moves back over finished outputs, to end with dst.
			vectors := min((len(dst)-k+7)/8, len(dst)/8, len(correlateKernels))
			k = min(k, len(dst)-8*vectors)
			correlateKernels[vectors-1](&dst[k], &x[k], &template[0], len(template), stride)
			k += 8 * vectors
		}
	case stride == 1:
		for k := range dst {
			dst[k] = Dot(template, x[k:])
		}
	default:
		clear(dst)
		for j, weight := range template {
			Axpy(dst, weight, x[j*stride:])
		}
	}
}

// correlateKernels[i] makes 8(i+1) outputs.
var correlateKernels = [...]func(dst, x, template *float32, n, stride int){
	correlate8AVX2, correlate16AVX2, correlate24AVX2, correlate32AVX2,
	correlate40AVX2, correlate48AVX2, correlate56AVX2, correlate64AVX2,
}

// Scale multiplies x by a.
func Scale(x []float32, a float32) {
	if n := len(x) &^ 7; useAVX2 && n > 0 {
		scaleAVX2(&x[0], a, n)
		x = x[n:]
	}
	for i := range x {
		x[i] *= a
	}
}

// BestScore sets values[i] to values[i]*weights[i] - penalties[i], and returns
// the index of the first that is largest. It is quick for a multiple of 8.
func BestScore(values, weights, penalties []float32) (best int) {
	n := len(values)
	weights, penalties = weights[:n:len(weights)], penalties[:n:len(penalties)]
	if useAVX2 && n > 0 && n%8 == 0 {
		return bestScoreAVX2(&values[0], &weights[0], &penalties[0], n)
	}
	largest := float32(math.Inf(-1))
	for i := range values {
		if values[i] = values[i]*weights[i] - penalties[i]; values[i] > largest {
			best, largest = i, values[i]
		}
	}
	return best
}

// Resonators are a recursive filter in parallel form: Direct plus the sum over k
// of (B1[k] u + B2[k] u²) / (1 + A1[k] u + A2[k] u²), where u delays by a sample.
// The kernel knows this layout.
type Resonators struct {
	A1, A2, B1, B2 [4]float64
	Direct         float64
}

// Filter runs over x in place, from rest, and from its end if backward.
func (r *Resonators) Filter(x []float64, backward bool) {
	first, step := 0, 1
	if backward {
		first, step = len(x)-1, -1
	}
	if useAVX2 && len(x) > 0 {
		resonateAVX2(&x[first], len(x), step, (*[17]float64)(unsafe.Pointer(r)))
		return
	}
	var w1, w2 [4]float64
	for i := first; uint(i) < uint(len(x)); i += step {
		in := x[i]
		out := r.Direct * in
		for k := range 4 {
			out += r.B1[k]*w1[k] + r.B2[k]*w2[k]
			w1[k], w2[k] = in-r.A2[k]*w2[k]-r.A1[k]*w1[k], w1[k]
		}
		x[i] = out
	}
}

// Prefetch asks the processor to start loading the memory at those byte offsets
// from base. It is only a hint, so an offset may point anywhere.
func Prefetch[T any](base *T, offsets []int) {
	if useAVX2 && len(offsets) > 0 {
		prefetchAVX2((*byte)(unsafe.Pointer(base)), &offsets[0], len(offsets))
	}
}
