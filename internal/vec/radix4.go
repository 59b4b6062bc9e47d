package vec

// Radix4 is one forward pass of a Stockham FFT over stride interleaved
// sequences of length 4m, where twiddles holds w^j, w^2j and w^3j for each j
// below m. dst and src must not overlap.
func Radix4(dst, src, twiddles []complex128, stride int) {
	m := len(twiddles) / 3
	quarter := m * stride
	_, _ = dst[4*quarter-1], src[4*quarter-1]
	switch {
	case useAVX2 && stride%2 == 0:
		radix4PairsAVX2(&dst[0], &src[0], &twiddles[0], m, stride)
		return
	case useAVX2:
		radix4SinglesAVX2(&dst[0], &src[0], &twiddles[0], m, stride)
		return
	}
	for j := range m {
		w1, w2, w3 := twiddles[3*j], twiddles[3*j+1], twiddles[3*j+2]
		in, out := src[j*stride:], dst[4*j*stride:]
		for q := range stride {
			a, b, c, d := in[q], in[q+quarter], in[q+2*quarter], in[q+3*quarter]
			turned := complex(imag(b-d), -real(b-d))
			out[q] = (a + c) + (b + d)
			out[q+stride] = ((a - c) + turned) * w1
			out[q+2*stride] = ((a + c) - (b + d)) * w2
			out[q+3*stride] = ((a - c) - turned) * w3
		}
	}
}

// TryPrimeRadix is Radix4 for a radix of 2, 3 or 5. Package fft has the plain Go
// form, and must use it if this returns false: without AVX2, or for an odd stride.
func TryPrimeRadix(dst, src, twiddles []complex128, radix, stride int) bool {
	if !useAVX2 || stride%2 != 0 {
		return false
	}
	m, kernel := len(twiddles)/(radix-1), primeKernels[radix]
	_, _ = dst[radix*m*stride-1], src[radix*m*stride-1]
	for j := range m {
		kernel(&dst[radix*j*stride], &src[j*stride], &twiddles[(radix-1)*j], stride, m*stride)
	}
	return true
}

var primeKernels = [...]func(dst, src, twiddles *complex128, n, srcApart int){2: radix2AVX2, 3: radix3AVX2, 5: radix5AVX2}
