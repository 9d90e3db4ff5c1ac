//go:build !purego

#include "textflag.h"

// The first hash has its state in X1 and X2, and the last sixteen words of its
// schedule in X5 to X8. The second has X3 and X4, and X9 to X12.

// ROUNDS does four rounds with the words w, and the constants at an offset.
#define ROUNDS(offset, w, abef, cdgh) \
	MOVOU       offset(BX), X0 \
	PADDD       w, X0          \
	SHA256RNDS2 X0, abef, cdgh \
	PSHUFD      $0x0e, X0, X0  \
	SHA256RNDS2 X0, cdgh, abef

// SCHEDULE replaces the oldest four words, w0, with the next four.
#define SCHEDULE(w0, w1, w2, w3) \
	SHA256MSG1 w1, w0      \
	MOVO       w3, X13     \
	PALIGNR    $4, w2, X13 \
	PADDD      X13, w0     \
	SHA256MSG2 w3, w0

// FIRST does four of the first sixteen rounds of both hashes, whose words come from the blocks.
#define FIRST(offset, a, b) \
	MOVOU  offset(SI), a      \
	MOVOU  offset(DI), b      \
	PSHUFB X14, a             \
	PSHUFB X14, b             \
	ROUNDS(offset, a, X1, X2) \
	ROUNDS(offset, b, X3, X4)

// LATER does four of the other rounds of both hashes.
#define LATER(offset, a0, a1, a2, a3, b0, b1, b2, b3) \
	SCHEDULE(a0, a1, a2, a3)   \
	SCHEDULE(b0, b1, b2, b3)   \
	ROUNDS(offset, a0, X1, X2) \
	ROUNDS(offset, b0, X3, X4)

// FINISH adds half a state from before the block to that after it, and stores the sum.
#define FINISH(offset, half) \
	MOVOU offset(AX), X13 \
	PADDD X13, half       \
	MOVOU half, offset(AX)

// bigEndian reverses the bytes of each word.
DATA bigEndian<>+0(SB)/8, $0x0405060700010203
DATA bigEndian<>+8(SB)/8, $0x0c0d0e0f08090a0b
GLOBL bigEndian<>(SB), RODATA|NOPTR, $16

// func compressPair(states *[2]state, constants *[64]uint32, a, b *byte, n int)
TEXT ·compressPair(SB), NOSPLIT, $0-40
	MOVQ  states+0(FP), AX
	MOVQ  constants+8(FP), BX
	MOVQ  a+16(FP), SI
	MOVQ  b+24(FP), DI
	MOVQ  n+32(FP), CX
	MOVOU bigEndian<>(SB), X14
	MOVOU 0(AX), X1
	MOVOU 16(AX), X2
	MOVOU 32(AX), X3
	MOVOU 48(AX), X4

loop:
	FIRST(0, X5, X9)
	FIRST(16, X6, X10)
	FIRST(32, X7, X11)
	FIRST(48, X8, X12)
	LATER(64, X5, X6, X7, X8, X9, X10, X11, X12)
	LATER(80, X6, X7, X8, X5, X10, X11, X12, X9)
	LATER(96, X7, X8, X5, X6, X11, X12, X9, X10)
	LATER(112, X8, X5, X6, X7, X12, X9, X10, X11)
	LATER(128, X5, X6, X7, X8, X9, X10, X11, X12)
	LATER(144, X6, X7, X8, X5, X10, X11, X12, X9)
	LATER(160, X7, X8, X5, X6, X11, X12, X9, X10)
	LATER(176, X8, X5, X6, X7, X12, X9, X10, X11)
	LATER(192, X5, X6, X7, X8, X9, X10, X11, X12)
	LATER(208, X6, X7, X8, X5, X10, X11, X12, X9)
	LATER(224, X7, X8, X5, X6, X11, X12, X9, X10)
	LATER(240, X8, X5, X6, X7, X12, X9, X10, X11)
	FINISH(0, X1)
	FINISH(16, X2)
	FINISH(32, X3)
	FINISH(48, X4)

	ADDQ $64, SI
	ADDQ $64, DI
	DECQ CX
	JNZ  loop
	RET
