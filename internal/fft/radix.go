package fft

// The passes below have the layout of vec.Radix4.

func radix2(dst, src, twiddles []complex128, stride int) {
	half := len(src) / 2
	for j, w := range twiddles {
		in, out := src[j*stride:], dst[2*j*stride:]
		for q := range stride {
			a, b := in[q], in[q+half]
			out[q], out[q+stride] = a+b, (a-b)*w
		}
	}
}

func radix3(dst, src, twiddles []complex128, stride int) {
	const sin120 = 0.86602540378443864676
	third := len(src) / 3
	for j := range len(twiddles) / 2 {
		in, out, w := src[j*stride:], dst[3*j*stride:], twiddles[2*j:]
		for q := range stride {
			a, b, c := in[q], in[q+third], in[q+2*third]
			even, odd := a-scale(0.5, b+c), turn(scale(sin120, b-c))
			out[q], out[q+stride], out[q+2*stride] = a+b+c, (even+odd)*w[0], (even-odd)*w[1]
		}
	}
}

func radix5(dst, src, twiddles []complex128, stride int) {
	const (
		cos72, sin72   = 0.30901699437494742410, 0.95105651629515357212
		cos144, sin144 = -0.80901699437494742410, 0.58778525229247312917
	)
	fifth := len(src) / 5
	for j := range len(twiddles) / 4 {
		in, out, w := src[j*stride:], dst[5*j*stride:], twiddles[4*j:]
		for q := range stride {
			a, b, c, d, e := in[q], in[q+fifth], in[q+2*fifth], in[q+3*fifth], in[q+4*fifth]
			even1, odd1 := a+scale(cos72, b+e)+scale(cos144, c+d), turn(scale(sin72, b-e)+scale(sin144, c-d))
			even2, odd2 := a+scale(cos144, b+e)+scale(cos72, c+d), turn(scale(sin144, b-e)-scale(sin72, c-d))
			out[q] = a + (b + e) + (c + d)
			out[q+stride], out[q+4*stride] = (even1+odd1)*w[0], (even1-odd1)*w[3]
			out[q+2*stride], out[q+3*stride] = (even2+odd2)*w[1], (even2-odd2)*w[2]
		}
	}
}

func scale(by float64, v complex128) complex128 { return complex(by*real(v), by*imag(v)) }

// turn multiplies by -i.
func turn(v complex128) complex128 { return complex(imag(v), -real(v)) }
