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
