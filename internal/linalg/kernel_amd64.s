//go:build !purego

#include "textflag.h"

// Each routine adds a·b to one strip of columns of c, four rows at a time. Where
// fewer rows are left the first stands in for the missing ones: the same sums
// are then stored twice, which needs no code for the edge.

// ROW_OFFSETS sets the offsets of a tile's other three rows from the stride in
// AX and the rows left in R14.
#define ROW_OFFSETS(second, third, fourth) \
	XORQ    DX, DX            \
	MOVQ    AX, second        \
	LEAQ    (AX)(AX*1), third \
	LEAQ    (AX)(AX*2), fourth \
	CMPQ    R14, $2           \
	CMOVQLT DX, second        \
	CMOVQLE DX, third         \
	CMPQ    R14, $4           \
	CMOVQLT DX, fourth

// FETCH asks for the start of a row of the next tile. Beyond the last it does no harm.
#define FETCH(at) PREFETCHT0 at; PREFETCHT0 88 at

// TERM adds one row of b, times the elements of a at an offset, to the sums.
#define TERM(ROWS, LOAD_B, ADD, row, offset) \
	LOAD_B(row) \
	ROWS(ADD, offset(AX), offset(AX)(R11*8), offset(AX)(R12*8), offset(AX)(R13*8))

// TILES is the body of every routine. ROWS applies a macro to each of a tile's four
// rows and the registers that hold its sums. LOAD and STORE move such a row, LOAD_B
// reads one of b, and ADD adds that, times an element of a, to the sums.
#define TILES(ROWS, LOAD, LOAD_B, ADD, STORE) \
	MOVQ c+0(FP), DI                                       \
	MOVQ a+8(FP), SI                                       \
	MOVQ rows+24(FP), R14                                  \
	MOVQ bStride+56(FP), R15                               \
	SHLQ $3, R15                                           \
tile:                                                          \
	MOVQ cStride+40(FP), AX                                \
	ROW_OFFSETS(R8, R9, R10)                               \
	MOVQ aStride+48(FP), AX                                \
	ROW_OFFSETS(R11, R12, R13)                             \
	ROWS(LOAD, (DI), (DI)(R8*8), (DI)(R9*8), (DI)(R10*8))  \
	MOVQ cStride+40(FP), DX                                \
	SHLQ $5, DX                                            \
	ADDQ DI, DX                                            \
	MOVQ SI, AX                                            \
	MOVQ b+16(FP), BX                                      \
	MOVQ depth+32(FP), CX                                  \
	SUBQ $4, CX                                            \
	JL   rest                                              \
	FETCH((DX)); FETCH((DX)(R8*8)); FETCH((DX)(R9*8)); FETCH((DX)(R10*8)) \
	PCALIGN $32                                            \
four:                                                          \
	TERM(ROWS, LOAD_B, ADD, (BX), 0)                       \
	TERM(ROWS, LOAD_B, ADD, (BX)(R15*1), 8)                \
	LEAQ (BX)(R15*2), BX                                   \
	TERM(ROWS, LOAD_B, ADD, (BX), 16)                      \
	TERM(ROWS, LOAD_B, ADD, (BX)(R15*1), 24)               \
	LEAQ (BX)(R15*2), BX                                   \
	ADDQ $32, AX                                           \
	SUBQ $4, CX                                            \
	JGE  four                                              \
rest:                                                          \
	ADDQ $4, CX                                            \
	JZ   store                                             \
one:                                                           \
	TERM(ROWS, LOAD_B, ADD, (BX), 0)                       \
	ADDQ $8, AX                                            \
	ADDQ R15, BX                                           \
	DECQ CX                                                \
	JNZ  one                                               \
store:                                                         \
	ROWS(STORE, (DI), (DI)(R8*8), (DI)(R9*8), (DI)(R10*8)) \
	MOVQ DX, DI                                            \
	MOVQ aStride+48(FP), AX                                \
	SHLQ $5, AX                                            \
	ADDQ AX, SI                                            \
	SUBQ $4, R14                                           \
	JG   tile                                              \
	VZEROUPPER

#define ROWS8(DO, r0, r1, r2, r3) DO(r0, Y0, Y1); DO(r1, Y2, Y3); DO(r2, Y4, Y5); DO(r3, Y6, Y7)
#define LOAD8(at, s0, s1) VMASKMOVPD at, Y12, s0; VMASKMOVPD 32 at, Y13, s1
#define LOAD_B8(at) LOAD8(at, Y8, Y9)
#define ADD8(at, s0, s1) VBROADCASTSD at, Y10; VFMADD231PD Y8, Y10, s0; VFMADD231PD Y9, Y10, s1
#define STORE8(at, s0, s1) VMASKMOVPD s0, Y12, at; VMASKMOVPD s1, Y13, 32 at

// strip8 covers up to 8 columns with AVX2. Y12 and Y13 mask the others.
TEXT ·strip8(SB), NOSPLIT, $0-72
	MOVQ mask+64(FP), AX
	VMOVDQU (AX), Y12
	VMOVDQU 32(AX), Y13
	TILES(ROWS8, LOAD8, LOAD_B8, ADD8, STORE8)
	RET

#define ROWS12(DO, r0, r1, r2, r3) DO(r0, Y0, Y1, Y2); DO(r1, Y3, Y4, Y5); DO(r2, Y6, Y7, Y8); DO(r3, Y9, Y10, Y11)
#define LOAD12(at, s0, s1, s2) VMOVUPD at, s0; VMOVUPD 32 at, s1; VMOVUPD 64 at, s2
#define LOAD_B12(at) LOAD12(at, Y12, Y13, Y14)
#define ADD12(at, s0, s1, s2) VBROADCASTSD at, Y15; VFMADD231PD Y12, Y15, s0; VFMADD231PD Y13, Y15, s1; VFMADD231PD Y14, Y15, s2
#define STORE12(at, s0, s1, s2) VMOVUPD s0, at; VMOVUPD s1, 32 at; VMOVUPD s2, 64 at

// strip12 covers 12 columns with AVX2, and takes all its registers.
TEXT ·strip12(SB), NOSPLIT, $0-64
	TILES(ROWS12, LOAD12, LOAD_B12, ADD12, STORE12)
	RET

#define ROWS16(DO, r0, r1, r2, r3) DO(r0, Z0, Z1); DO(r1, Z2, Z3); DO(r2, Z4, Z5); DO(r3, Z6, Z7)
#define LOAD16(at, s0, s1) VMOVUPD.Z at, K1, s0; VMOVUPD.Z 64 at, K2, s1
#define LOAD_B16(at) LOAD16(at, Z8, Z9)
#define ADD16(at, s0, s1) VBROADCASTSD at, Z10; VFMADD231PD Z8, Z10, s0; VFMADD231PD Z9, Z10, s1
#define STORE16(at, s0, s1) VMOVUPD s0, K1, at; VMOVUPD s1, K2, 64 at

// strip16 covers up to 16 columns with AVX-512. K1 and K2 mask the others.
TEXT ·strip16(SB), NOSPLIT, $0-72
	MOVQ mask+64(FP), AX
	KMOVW AX, K1
	KSHIFTRW $8, K1, K2
	TILES(ROWS16, LOAD16, LOAD_B16, ADD16, STORE16)
	RET

#define ROWS32(DO, r0, r1, r2, r3) \
	DO(r0, Z0, Z1, Z2, Z3); DO(r1, Z4, Z5, Z6, Z7); DO(r2, Z8, Z9, Z10, Z11); DO(r3, Z12, Z13, Z14, Z15)
#define LOAD32(at, s0, s1, s2, s3) VMOVUPD at, s0; VMOVUPD 64 at, s1; VMOVUPD 128 at, s2; VMOVUPD 192 at, s3
#define LOAD_B32(at) LOAD32(at, Z16, Z17, Z18, Z19)
#define ADD32(at, s0, s1, s2, s3) \
	VBROADCASTSD at, Z20     \
	VFMADD231PD Z16, Z20, s0 \
	VFMADD231PD Z17, Z20, s1 \
	VFMADD231PD Z18, Z20, s2 \
	VFMADD231PD Z19, Z20, s3
#define STORE32(at, s0, s1, s2, s3) VMOVUPD s0, at; VMOVUPD s1, 64 at; VMOVUPD s2, 128 at; VMOVUPD s3, 192 at

// strip32 covers 32 columns with AVX-512.
TEXT ·strip32(SB), NOSPLIT, $0-64
	TILES(ROWS32, LOAD32, LOAD_B32, ADD32, STORE32)
	RET

TEXT ·scaleFlushed4(SB), NOSPLIT, $0-32
	MOVQ x+0(FP), DI
	MOVQ vectors+8(FP), CX
	VBROADCASTSD factor+16(FP), Y0
	VBROADCASTSD least+24(FP), Y1
	VPCMPEQQ Y2, Y2, Y2
	VPSRLQ $1, Y2, Y2 // all but the sign
vector:
	VMOVUPD (DI), Y3
	VANDPD Y2, Y3, Y4
	VCMPPD $0x11, Y1, Y4, Y4 // less than
	VANDNPD Y3, Y4, Y3
	VMULPD Y0, Y3, Y3
	VMOVUPD Y3, (DI)
	ADDQ $32, DI
	DECQ CX
	JNZ  vector
	VZEROUPPER
	RET

// WEIGH stores a row of the image: x times the weights in Y4 and its own inverse.
#define WEIGH(x, inverse, at) VMULPD inverse, Y4, Y5; VMULPD Y5, x, x; VMOVUPD x, at

// mirror4 turns four columns into four rows, a square at a time.
TEXT ·mirror4(SB), NOSPLIT, $0-56
	MOVQ to+0(FP), DI
	MOVQ from+8(FP), SI
	MOVQ weights+16(FP), BX
	MOVQ inverses+24(FP), AX
	MOVQ squares+32(FP), CX
	MOVQ toStride+40(FP), R8
	MOVQ fromStride+48(FP), R10
	SHLQ $3, R8
	SHLQ $3, R10
	LEAQ (R8)(R8*2), R9
	LEAQ (R10)(R10*2), R11
	VBROADCASTSD (AX), Y10
	VBROADCASTSD 8(AX), Y11
	VBROADCASTSD 16(AX), Y12
	VBROADCASTSD 24(AX), Y13
square:
	// The halves of rows 0 and 2 share registers, as do those of rows 1 and 3.
	VMOVUPD (SI), X6
	VMOVUPD (SI)(R10*1), X7
	VMOVUPD 16(SI), X8
	VMOVUPD 16(SI)(R10*1), X9
	VINSERTF128 $1, (SI)(R10*2), Y6, Y6
	VINSERTF128 $1, (SI)(R11*1), Y7, Y7
	VINSERTF128 $1, 16(SI)(R10*2), Y8, Y8
	VINSERTF128 $1, 16(SI)(R11*1), Y9, Y9
	VUNPCKLPD Y7, Y6, Y0
	VUNPCKHPD Y7, Y6, Y1
	VUNPCKLPD Y9, Y8, Y2
	VUNPCKHPD Y9, Y8, Y3
	VMOVUPD (BX), Y4
	WEIGH(Y0, Y10, (DI))
	WEIGH(Y1, Y11, (DI)(R8*1))
	WEIGH(Y2, Y12, (DI)(R8*2))
	WEIGH(Y3, Y13, (DI)(R9*1))
	LEAQ (SI)(R10*4), SI
	ADDQ $32, BX
	ADDQ $32, DI
	DECQ CX
	JNZ  square
	VZEROUPPER
	RET
