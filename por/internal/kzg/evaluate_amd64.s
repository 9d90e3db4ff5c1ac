//go:build !purego

#include "textflag.h"

// func addProducts(sum *wide, sectors *fr.Element, limbs *uint64, n int)
TEXT ·addProducts(SB), NOSPLIT, $0-32
	MOVQ sum+0(FP), AX
	MOVQ sectors+8(FP), SI
	MOVQ limbs+16(FP), DI
	MOVQ n+24(FP), CX
	MOVQ 0(AX), R8
	MOVQ 8(AX), R9
	MOVQ 16(AX), R10
	MOVQ 24(AX), R11
	MOVQ 32(AX), R12
	MOVQ 40(AX), R13

loop:
	// MULX leaves the flags alone. The products of even limbs do not overlap,
	// nor do those of odd ones, so each pair is one chain of carries.
	MOVQ  (DI), DX
	MULXQ 0(SI), AX, BX
	ADDQ  AX, R8
	ADCQ  BX, R9
	MULXQ 16(SI), AX, BX
	ADCQ  AX, R10
	ADCQ  BX, R11
	ADCQ  $0, R12
	ADCQ  $0, R13

	MULXQ 8(SI), AX, BX
	ADDQ  AX, R9
	ADCQ  BX, R10
	MULXQ 24(SI), AX, BX
	ADCQ  AX, R11
	ADCQ  BX, R12
	ADCQ  $0, R13

	ADDQ $32, SI
	ADDQ $32, DI
	DECQ CX
	JNZ  loop

	MOVQ sum+0(FP), AX
	MOVQ R8, 0(AX)
	MOVQ R9, 8(AX)
	MOVQ R10, 16(AX)
	MOVQ R11, 24(AX)
	MOVQ R12, 32(AX)
	MOVQ R13, 40(AX)
	RET
