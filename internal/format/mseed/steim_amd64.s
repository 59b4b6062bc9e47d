//go:build !purego

#include "textflag.h"

// WORD_AT unpacks one word of the frame at SI, whose codes are in BX, to the
// differences at DI from number CX on. R8 is the table of packings.
#define WORD_AT(offset) \
	MOVL         offset(SI), AX     \
	BSWAPL       AX                 \
	VMOVD        AX, X0             \
	VPBROADCASTD X0, Y0             \
	MOVL         BX, DX             \
	SHRL         $(30-offset/2), DX \
	ANDL         $3, DX             \
	SHRL         $30, AX            \
	LEAL         (AX)(DX*4), AX     \
	SHLL         $6, AX             \
	MOVL         36(R8)(AX*1), DX   \
	TESTL        DX, DX             \
	JS           done               \
	VPSLLVD      (R8)(AX*1), Y0, Y0 \
	VPBROADCASTD 32(R8)(AX*1), Y1   \
	VPSRAVD      Y1, Y0, Y0         \
	VMOVDQU      Y0, (DI)(CX*4)     \
	ADDQ         DX, CX

// func unpackAVX2(diffs *differences, frames []byte, table *packings, codeMask uint32) (count int, valid bool)
TEXT ·unpackAVX2(SB), NOSPLIT, $0-57
	MOVQ diffs+0(FP), DI
	MOVQ frames_base+8(FP), SI
	MOVQ frames_len+16(FP), R9
	MOVQ table+32(FP), R8
	MOVL codeMask+40(FP), R10
	ADDQ SI, R9
	XORQ CX, CX
	MOVB $0, valid+56(FP)

frame:
	MOVL   (SI), BX
	BSWAPL BX
	ANDL   R10, BX
	MOVL   $-1, R10
	WORD_AT(4)
	WORD_AT(8)
	WORD_AT(12)
	WORD_AT(16)
	WORD_AT(20)
	WORD_AT(24)
	WORD_AT(28)
	WORD_AT(32)
	WORD_AT(36)
	WORD_AT(40)
	WORD_AT(44)
	WORD_AT(48)
	WORD_AT(52)
	WORD_AT(56)
	WORD_AT(60)
	ADDQ   $64, SI
	CMPQ   SI, R9
	JB     frame
	MOVB   $1, valid+56(FP)

done:
	MOVQ CX, count+48(FP)
	VZEROUPPER
	RET

// func integrateAVX2(samples []float64, diffs []int32, value int32) int32
TEXT ·integrateAVX2(SB), NOSPLIT, $0-60
	MOVQ         samples_base+0(FP), DI
	MOVQ         diffs_base+24(FP), SI
	MOVQ         diffs_len+32(FP), CX
	MOVL         value+48(FP), AX
	VMOVD        AX, X2
	VPBROADCASTD X2, X2                 // the sum so far, in every lane

eight:
	// Running sums within each half of the vector.
	VMOVDQU (SI), Y0
	VPSLLDQ $4, Y0, Y1
	VPADDD  Y1, Y0, Y0
	VPSLLDQ $8, Y0, Y1
	VPADDD  Y1, Y0, Y0

	// Carry the sum into the low half, and from there into the high half.
	VPSHUFD      $0xff, Y0, Y3
	VEXTRACTI128 $1, Y0, X1
	VEXTRACTI128 $1, Y3, X4
	VPADDD       X2, X0, X0
	VPADDD       X3, X2, X2
	VPADDD       X2, X1, X1
	VPADDD       X4, X2, X2

	VCVTDQ2PD X0, Y0
	VCVTDQ2PD X1, Y1
	VMOVUPD   Y0, (DI)
	VMOVUPD   Y1, 32(DI)
	ADDQ      $32, SI
	ADDQ      $64, DI
	SUBQ      $8, CX
	JG        eight

	VMOVD X2, AX
	MOVL  AX, ret+56(FP)
	VZEROUPPER
	RET
