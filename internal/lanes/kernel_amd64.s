//go:build !purego

#include "textflag.h"

// An element is 32 bytes. A tile has up to 3 by 3 of them, and the number in the name of a
// macro is its rows or its columns.

#define ROWS1(DO, at, stride) DO((at), Y0, Y1, Y2)
#define ROWS2(DO, at, stride) ROWS1(DO, at, stride); DO((at)(stride*1), Y3, Y4, Y5)
#define ROWS3(DO, at, stride) ROWS2(DO, at, stride); DO((at)(stride*2), Y6, Y7, Y8)
#define LOAD1(at, s0, s1, s2) VMOVUPD at, s0
#define LOAD2(at, s0, s1, s2) LOAD1(at, s0, s1, s2); VMOVUPD 32 at, s1
#define LOAD3(at, s0, s1, s2) LOAD2(at, s0, s1, s2); VMOVUPD 64 at, s2
#define STORE1(at, s0, s1, s2) VMOVUPD s0, at
#define STORE2(at, s0, s1, s2) STORE1(at, s0, s1, s2); VMOVUPD s1, 32 at
#define STORE3(at, s0, s1, s2) STORE2(at, s0, s1, s2); VMOVUPD s2, 64 at
#define ADD1(at, s0, s1, s2) VMOVUPD at, Y12; VFMADD231PD Y9, Y12, s0
#define ADD2(at, s0, s1, s2) ADD1(at, s0, s1, s2); VFMADD231PD Y10, Y12, s1
#define ADD3(at, s0, s1, s2) ADD2(at, s0, s1, s2); VFMADD231PD Y11, Y12, s2
#define TAKE(at, via) VFMADD231PD at, via, Y1; VFMADD231PD 32 at, via, Y2; VFMADD231PD 64 at, via, Y3

// TILE works out the next tile of a band of rows. It starts from the elements at R12, which are
// the tile's own or zeros, with the stride R13.
#define TILE(ROWS, LOAD, ADD, STORE, term) \
	ROWS(LOAD, R12, R13)     \
	MOVQ SI, AX              \
	MOVQ c+16(FP), BX        \
	ADDQ R11, BX             \
	MOVQ depth+48(FP), CX    \
term:                            \
	LOAD((BX), Y9, Y10, Y11) \
	ROWS(ADD, AX, R9)        \
	ADDQ $32, AX             \
	ADDQ R8, BX              \
	DECQ CX                  \
	JNZ  term                \
	LEAQ (DI)(R11*1), DX     \
	ROWS(STORE, DX, R8)      \
	ADDQ $96, R11            \
	ADDQ R14, R12

// BAND works out a band of rows. Each use needs labels of its own.
#define BAND(ROWS, whole, term3, rest, term2, single, term1, done) \
	XORQ R11, R11                          \
	MOVQ cols+32(FP), R15                  \
whole:                                         \
	SUBQ $3, R15                           \
	JL   rest                              \
	TILE(ROWS, LOAD3, ADD3, STORE3, term3) \
	JMP  whole                             \
rest:                                          \
	CMPQ R15, $-2                          \
	JL   done                              \
	JE   single                            \
	TILE(ROWS, LOAD2, ADD2, STORE2, term2) \
	JMP  done                              \
single:                                        \
	TILE(ROWS, LOAD1, ADD1, STORE1, term1) \
done:

GLOBL zeros<>(SB), RODATA|NOPTR, $96

// func productAVX2(a, b, c *Element, rows, cols, stride, depth, bStride int, add bool)
TEXT ·productAVX2(SB), NOSPLIT, $0-65
	MOVQ a+0(FP), DI
	MOVQ b+8(FP), SI
	MOVQ rows+24(FP), R10
	MOVQ stride+40(FP), R8
	SHLQ $5, R8
	MOVQ bStride+56(FP), R9
	SHLQ $5, R9

band:
	MOVQ DI, R12
	MOVQ R8, R13
	MOVQ $96, R14 // from one tile's start to the next's
	CMPB add+64(FP), $0
	JNE  chosen
	LEAQ zeros<>(SB), R12
	XORQ R13, R13
	XORQ R14, R14

chosen:
	CMPQ R10, $2
	JL   one
	JE   two
	BAND(ROWS3, whole3, term33, rest3, term32, single3, term31, done3)
	LEAQ (R8)(R8*2), AX
	ADDQ AX, DI
	LEAQ (R9)(R9*2), AX
	ADDQ AX, SI
	SUBQ $3, R10
	JG   band
	JMP  end

two:
	BAND(ROWS2, whole2, term23, rest2, term22, single2, term21, done2)
	JMP end

one:
	BAND(ROWS1, whole1, term13, rest1, term12, single1, term11, done1)

end:
	VZEROUPPER
	RET

// func sojournAVX2(a, exit *Element, n, stride int)
// A row of exit is one tile wide. Pivots are taken a tile at a time: first from each
// other's rows, then all together from the rest, which are so stored a third as often.
TEXT ·sojournAVX2(SB), NOSPLIT, $0-32
	MOVQ a+0(FP), SI    // the pivot's row
	MOVQ exit+8(FP), R9 // and its way out
	MOVQ n+16(FP), R10
	SHLQ $5, R10
	MOVQ stride+24(FP), R8
	SHLQ $5, R8
	MOVQ $0x3FF0000000000000, AX
	VMOVQ AX, X12
	VBROADCASTSD X12, Y12 // 1
	VXORPD Y14, Y14, Y14
	XORQ R11, R11 // the pivot's offset within a row

band:
	MOVQ SI, R12 // the rows that each pivot is taken from at once, and their ways out
	MOVQ R9, R13
	MOVQ $3, BX
	LEAQ 96(R11), R14 // the offset at which the band ends
	CMPQ R14, R10
	JLE pivot
	MOVQ a+0(FP), R12 // less than a tile is left
	MOVQ exit+8(FP), R13
	MOVQ n+16(FP), BX

pivot:
	VMOVUPD (R9), Y13
	VMOVAPD Y13, Y0
	LEAQ 32(R11), AX
	JMP later

addLater:
	VADDPD (SI)(AX*1), Y0, Y0
	ADDQ $32, AX

later:
	CMPQ AX, R10
	JLT addLater

	VDIVPD Y0, Y12, Y0
	VMOVUPD Y12, (SI)(R11*1)
	VMULPD Y0, Y13, Y13
	VMOVUPD Y13, (R9)
	XORQ AX, AX

scale:
	VMULPD (SI)(AX*1), Y0, Y1
	VMULPD 32(SI)(AX*1), Y0, Y2
	VMULPD 64(SI)(AX*1), Y0, Y3
	STORE3((SI)(AX*1), Y1, Y2, Y3)
	ADDQ $96, AX
	CMPQ AX, R8
	JLT scale

	MOVQ R12, DI
	MOVQ R13, DX
	MOVQ BX, CX

other:
	CMPQ DI, SI
	JEQ next
	VMOVUPD (DI)(R11*1), Y0
	VMOVUPD Y14, (DI)(R11*1)
	VMOVUPD (DX), Y1
	VFMADD231PD Y13, Y0, Y1
	VMOVUPD Y1, (DX)
	XORQ AX, AX

eliminate:
	LOAD3((DI)(AX*1), Y1, Y2, Y3)
	TAKE((SI)(AX*1), Y0)
	STORE3((DI)(AX*1), Y1, Y2, Y3)
	ADDQ $96, AX
	CMPQ AX, R8
	JLT eliminate

next:
	ADDQ R8, DI
	ADDQ $96, DX
	DECQ CX
	JNZ other

	ADDQ R8, SI
	ADDQ $96, R9
	ADDQ $32, R11
	CMPQ R11, R14
	JEQ rest
	CMPQ R11, R10
	JLT pivot
	JMP done

rest:
	MOVQ a+0(FP), DI
	MOVQ exit+8(FP), DX
	MOVQ n+16(FP), CX
	LEAQ (R12)(R8*1), BX
	LEAQ (R12)(R8*2), R14
	VMOVUPD (R13), Y9
	VMOVUPD 96(R13), Y10
	VMOVUPD 192(R13), Y11

restRow:
	CMPQ DI, R12
	JCS outside
	CMPQ DI, SI
	JCS restNext

outside:
	LEAQ -96(DI)(R11*1), AX
	LOAD3((AX), Y4, Y5, Y6)
	STORE3((AX), Y14, Y14, Y14)
	VMOVUPD (DX), Y1
	VFMADD231PD Y9, Y4, Y1
	VFMADD231PD Y10, Y5, Y1
	VFMADD231PD Y11, Y6, Y1
	VMOVUPD Y1, (DX)
	XORQ AX, AX

restColumns:
	LOAD3((DI)(AX*1), Y1, Y2, Y3)
	TAKE((R12)(AX*1), Y4)
	TAKE((BX)(AX*1), Y5)
	TAKE((R14)(AX*1), Y6)
	STORE3((DI)(AX*1), Y1, Y2, Y3)
	ADDQ $96, AX
	CMPQ AX, R8
	JLT restColumns

restNext:
	ADDQ R8, DI
	ADDQ $96, DX
	DECQ CX
	JNZ restRow

	CMPQ R11, R10
	JLT band

done:
	VZEROUPPER
	RET
