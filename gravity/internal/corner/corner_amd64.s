//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// HALF_LOG_REDUCE splits ln(n/d)/2, for n >= d, into e ln(2)/2 + atanh(s) with
// a whole e and |s| <= 0.2. It leaves s in n and e ln(2)/2 in d.
#define HALF_LOG_REDUCE(n, d) \
	VPSUBQ d, n, Y14;                           \
	VPADDQ constants_halfExponent(R8), Y14, Y14; \
	VPAND  constants_exponent(R8), Y14, Y14;    \
	VPADDQ Y14, d, d;                           \
	VADDPD d, n, Y13;                           \
	VSUBPD d, n, n;                             \
	VDIVPD Y13, n, n;                           \
	VPSRLQ $52, Y14, Y14;                       \
	VPOR   constants_twoTo52(R8), Y14, Y14;     \
	VSUBPD constants_twoTo52(R8), Y14, Y14;     \
	VMULPD constants_halfLn2(R8), Y14, d

#define RECIPROCAL(k) (constants_oddReciprocals+32*k)(R8)

// HORNER takes one step in the even and the odd terms of a series at once.
#define HORNER(k, fourth, even, odd) \
	VFMADD213PD RECIPROCAL(k), fourth, even; \
	VFMADD213PD RECIPROCAL((k+1)), fourth, odd

#define ALL_SERIES(k) \
	HORNER(k, Y1, Y2, Y3); \
	HORNER(k, Y5, Y6, Y7); \
	HORNER(k, Y9, Y10, Y11)

// The first loop reduces the arguments of the logarithms and the arc tangent,
// and the second sums their series. As one loop, the chain of dependent
// instructions would be too long for the processor to overlap iterations.
//
// func valuesAVX2(dst, x, y, z *float64, n int, x0, y0, z0 float64, c *constants, work *reduced)
TEXT ·valuesAVX2(SB), NOSPLIT, $0-80
	MOVQ dst+0(FP), DI
	MOVQ x+8(FP), AX
	MOVQ y+16(FP), BX
	MOVQ z+24(FP), CX
	MOVQ n+32(FP), DX
	MOVQ c+64(FP), R8
	MOVQ work+72(FP), R9
	XORQ SI, SI

reduce:
	// Y0, Y1, Y2 = |x|, |y|, |z|; Y3 = the sign bit of xy.
	VBROADCASTSD x0+40(FP), Y0
	VBROADCASTSD y0+48(FP), Y1
	VBROADCASTSD z0+56(FP), Y2
	VSUBPD       (AX)(SI*8), Y0, Y0
	VSUBPD       (BX)(SI*8), Y1, Y1
	VSUBPD       (CX)(SI*8), Y2, Y2
	VMOVUPD      constants_magnitude(R8), Y14
	VXORPD       Y0, Y1, Y3
	VANDNPD      Y3, Y14, Y3
	VANDPD       Y14, Y0, Y0
	VANDPD       Y14, Y1, Y1
	VANDPD       Y14, Y2, Y2

	// Y4 = x² + z², Y5 = y² + z², Y6 = r.
	VMOVUPD     constants_small(R8), Y4
	VFMADD231PD Y2, Y2, Y4
	VMOVAPD     Y4, Y5
	VFMADD231PD Y0, Y0, Y4
	VFMADD231PD Y1, Y1, Y5
	VMOVAPD     Y4, Y6
	VFMADD231PD Y1, Y1, Y6
	VSQRTPD     Y6, Y6

	// The two asinh. Y12 gathers the result; Y8 and Y10 await their series.
	VADDPD      Y1, Y6, Y8
	VMULPD      Y8, Y8, Y8
	HALF_LOG_REDUCE(Y8, Y4)
	VADDPD      Y0, Y6, Y10
	VMULPD      Y10, Y10, Y10
	HALF_LOG_REDUCE(Y10, Y5)
	VMULPD      Y0, Y4, Y12
	VFMADD231PD Y1, Y5, Y12

	// atan(p/q) = Y11 + atan(Y6) with |Y6| <= tan(π/8). Y6 is p/q, (p-q)/(p+q)
	// or -q/p, and Y11 is 0, π/4 or π/2.
	VMULPD      Y0, Y1, Y4                   // p
	VFMADD213PD constants_small(R8), Y2, Y6  // q
	VMULPD      constants_tanPi8(R8), Y6, Y5
	VCMPPD      $1, Y4, Y5, Y5               // past π/8
	VMULPD      constants_tanPi8(R8), Y4, Y7
	VCMPPD      $1, Y7, Y6, Y7               // past 3π/8
	VANDPD      constants_quarterPi(R8), Y5, Y11
	VBLENDVPD   Y7, constants_halfPi(R8), Y11, Y11
	VANDNPD     Y4, Y7, Y9
	VANDPD      Y6, Y5, Y13
	VSUBPD      Y13, Y9, Y9
	VANDNPD     Y6, Y7, Y6
	VANDPD      Y4, Y5, Y4
	VADDPD      Y4, Y6, Y6
	VDIVPD      Y6, Y9, Y6

	// Each series is left to be multiplied by its factor and added to dst.
	VFNMADD231PD Y2, Y11, Y12
	VXORPD       Y3, Y12, Y12
	VMOVUPD      Y12, (DI)(SI*8)
	VMOVUPD      Y8, reduced_sx(R9)
	VMOVUPD      Y10, reduced_sy(R9)
	VMOVUPD      Y6, reduced_sz(R9)
	VXORPD       Y3, Y0, Y0
	VXORPD       Y3, Y1, Y1
	VXORPD       Y3, Y2, Y2
	VMOVUPD      Y0, reduced_fx(R9)
	VMOVUPD      Y1, reduced_fy(R9)
	VMOVUPD      Y2, reduced_fz(R9)

	ADDQ $reduced__size, R9
	ADDQ $4, SI
	CMPQ SI, DX
	JLT  reduce

	MOVQ work+72(FP), R9
	XORQ SI, SI

sum:
	// Squares in Y0, Y4, Y8 and fourth powers in Y1, Y5, Y9. Each series is
	// summed to below 1e-16.
	VMOVUPD reduced_sx(R9), Y12
	VMOVUPD reduced_sy(R9), Y13
	VMOVUPD reduced_sz(R9), Y14
	VMULPD  Y14, Y14, Y8
	VMULPD  Y8, Y8, Y9
	VMULPD  Y12, Y12, Y0
	VMULPD  Y0, Y0, Y1
	VMULPD  Y13, Y13, Y4
	VMULPD  Y4, Y4, Y5
	VMOVUPD RECIPROCAL(18), Y10
	VMOVUPD RECIPROCAL(19), Y11
	HORNER(16, Y9, Y10, Y11)
	HORNER(14, Y9, Y10, Y11)
	HORNER(12, Y9, Y10, Y11)
	HORNER(10, Y9, Y10, Y11)
	HORNER(8, Y9, Y10, Y11)
	VMOVUPD RECIPROCAL(8), Y2
	VMOVUPD RECIPROCAL(9), Y3
	VMOVAPD Y2, Y6
	VMOVAPD Y3, Y7
	ALL_SERIES(6)
	ALL_SERIES(4)
	ALL_SERIES(2)
	ALL_SERIES(0)

	VFMADD231PD  Y0, Y3, Y2
	VFMADD231PD  Y4, Y7, Y6
	VFNMADD231PD Y8, Y11, Y10
	VMULPD       reduced_fx(R9), Y12, Y12
	VMULPD       reduced_fy(R9), Y13, Y13
	VMULPD       reduced_fz(R9), Y14, Y14
	VFMADD213PD  (DI)(SI*8), Y12, Y2
	VFMADD231PD  Y13, Y6, Y2
	VFNMADD231PD Y14, Y10, Y2
	VMOVUPD      Y2, (DI)(SI*8)

	ADDQ $reduced__size, R9
	ADDQ $4, SI
	CMPQ SI, DX
	JLT  sum
	VZEROUPPER
	RET
