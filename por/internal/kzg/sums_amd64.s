//go:build !purego

#include "textflag.h"

// func addProducts(sum *wide, sectors *byte, limbs *uint64, n int)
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
	// The top limb of a sector has seven bytes.
	MOVQ 23(SI), R14
	SHRQ $8, R14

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
	MULXQ R14, AX, BX
	ADCQ  AX, R11
	ADCQ  BX, R12
	ADCQ  $0, R13

	ADDQ $31, SI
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

// func addMultiples(sums *wide, sectors *byte, w0, w1 uint64, n int)
TEXT ·addMultiples(SB), NOSPLIT, $0-40
	MOVQ sums+0(FP), DI
	MOVQ sectors+8(FP), SI
	MOVQ n+32(FP), CX

loop:
	MOVQ 23(SI), R14
	SHRQ $8, R14

	// R8 to R12 are the sector times w0.
	MOVQ  w0+16(FP), DX
	MULXQ 0(SI), R8, R9
	MULXQ 8(SI), AX, R10
	ADDQ  AX, R9
	MULXQ 16(SI), AX, R11
	ADCQ  AX, R10
	MULXQ R14, AX, R12
	ADCQ  AX, R11
	ADCQ  $0, R12

	// The sector times w1 goes one limb higher, into R9 to R13.
	MOVQ  w1+24(FP), DX
	MULXQ R14, R14, R13
	MULXQ 0(SI), AX, BX
	ADDQ  AX, R9
	ADCQ  BX, R10
	MULXQ 16(SI), AX, BX
	ADCQ  AX, R11
	ADCQ  BX, R12
	ADCQ  $0, R13
	MULXQ 8(SI), AX, BX
	ADDQ  AX, R10
	ADCQ  BX, R11
	ADCQ  R14, R12
	ADCQ  $0, R13

	ADDQ 0(DI), R8
	ADCQ 8(DI), R9
	ADCQ 16(DI), R10
	ADCQ 24(DI), R11
	ADCQ 32(DI), R12
	ADCQ 40(DI), R13
	ADCQ $0, 48(DI)
	MOVQ R8, 0(DI)
	MOVQ R9, 8(DI)
	MOVQ R10, 16(DI)
	MOVQ R11, 24(DI)
	MOVQ R12, 32(DI)
	MOVQ R13, 40(DI)

	ADDQ $31, SI
	ADDQ $56, DI
	DECQ CX
	JNZ  loop
	RET
