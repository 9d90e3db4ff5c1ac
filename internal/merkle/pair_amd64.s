//go:build !purego

#include "textflag.h"

// The first hash has its state in X1 and X2, and sixteen words of its message in
// X3 to X6. The second has them in X7 and X8, and in X9 to X12.

DATA bigEndian<>+0(SB)/8, $0x0405060700010203
DATA bigEndian<>+8(SB)/8, $0x0c0d0e0f08090a0b
GLOBL bigEndian<>(SB), RODATA|NOPTR, $16

// LOAD reads four words of each message.
#define LOAD(at, first, second) \
	MOVOU  at(SI), first; \
	MOVOU  at(DI), second; \
	PSHUFB X14, first; \
	PSHUFB X14, second

// FOUR does four rounds of one hash.
#define FOUR(at, words, abef, cdgh) \
	MOVOU       at(BX), X0; \
	PADDD       words, X0; \
	SHA256RNDS2 X0, abef, cdgh; \
	PSHUFD      $0x0e, X0, X0; \
	SHA256RNDS2 X0, cdgh, abef

#define ROUNDS(at, first, second) \
	FOUR(at, first, X1, X2); \
	FOUR(at, second, X7, X8)

// EXTEND replaces the oldest four words of a message by the next four.
#define EXTEND(oldest, older, newer, newest) \
	SHA256MSG1 older, oldest; \
	MOVO       newest, X13; \
	PALIGNR    $4, newer, X13; \
	PADDD      X13, oldest; \
	SHA256MSG2 newest, oldest

// KEEP adds half a state to what it was before the block, and stores it.
#define KEEP(at, half) \
	MOVOU at(AX), X13; \
	PADDD X13, half; \
	MOVOU half, at(AX)

// func compressPair(states *[2]state, a, b *byte, blocks int, constants *[64]uint32)
TEXT ·compressPair(SB), NOSPLIT, $0-40
	MOVQ  states+0(FP), AX
	MOVQ  a+8(FP), SI
	MOVQ  b+16(FP), DI
	MOVQ  blocks+24(FP), CX
	MOVQ  constants+32(FP), BX
	MOVOU bigEndian<>(SB), X14
	MOVOU 0(AX), X1
	MOVOU 16(AX), X2
	MOVOU 32(AX), X7
	MOVOU 48(AX), X8

block:
	LOAD(0, X3, X9)
	LOAD(16, X4, X10)
	LOAD(32, X5, X11)
	LOAD(48, X6, X12)

	ROUNDS(0, X3, X9)
	EXTEND(X3, X4, X5, X6)
	EXTEND(X9, X10, X11, X12)
	ROUNDS(16, X4, X10)
	EXTEND(X4, X5, X6, X3)
	EXTEND(X10, X11, X12, X9)
	ROUNDS(32, X5, X11)
	EXTEND(X5, X6, X3, X4)
	EXTEND(X11, X12, X9, X10)
	ROUNDS(48, X6, X12)
	EXTEND(X6, X3, X4, X5)
	EXTEND(X12, X9, X10, X11)
	ROUNDS(64, X3, X9)
	EXTEND(X3, X4, X5, X6)
	EXTEND(X9, X10, X11, X12)
	ROUNDS(80, X4, X10)
	EXTEND(X4, X5, X6, X3)
	EXTEND(X10, X11, X12, X9)
	ROUNDS(96, X5, X11)
	EXTEND(X5, X6, X3, X4)
	EXTEND(X11, X12, X9, X10)
	ROUNDS(112, X6, X12)
	EXTEND(X6, X3, X4, X5)
	EXTEND(X12, X9, X10, X11)
	ROUNDS(128, X3, X9)
	EXTEND(X3, X4, X5, X6)
	EXTEND(X9, X10, X11, X12)
	ROUNDS(144, X4, X10)
	EXTEND(X4, X5, X6, X3)
	EXTEND(X10, X11, X12, X9)
	ROUNDS(160, X5, X11)
	EXTEND(X5, X6, X3, X4)
	EXTEND(X11, X12, X9, X10)
	ROUNDS(176, X6, X12)
	EXTEND(X6, X3, X4, X5)
	EXTEND(X12, X9, X10, X11)
	ROUNDS(192, X3, X9)
	ROUNDS(208, X4, X10)
	ROUNDS(224, X5, X11)
	ROUNDS(240, X6, X12)

	KEEP(0, X1)
	KEEP(16, X2)
	KEEP(32, X7)
	KEEP(48, X8)

	ADDQ $64, SI
	ADDQ $64, DI
	DECQ CX
	JNZ  block
	RET
