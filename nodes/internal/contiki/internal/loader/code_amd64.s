// The loader's machine code. None of it runs in emud: program copies it into the loader, where it follows the C calling
// convention. So it may refer only to fixed addresses, and one routine cannot name another.

#include "go_asm.h"
#include "textflag.h"

#define SYS_MMAP 9
#define SYS_FUTEX 202
#define SYS_EXIT_GROUP 231
#define FUTEX_WAIT 0
#define FUTEX_WAKE 1

// Offsets in ucontext_t and siginfo_t, from the kernel's ABI.
#define UC_R8 40
#define UC_R9 48
#define UC_R12 72
#define UC_R13 80
#define UC_R14 88
#define UC_R15 96
#define UC_DI 104
#define UC_SI 112
#define UC_BP 120
#define UC_BX 128
#define UC_DX 136
#define UC_CX 152
#define UC_SP 160
#define UC_PC 168
#define SI_ADDR 16

// start is the entry point. It maps the control block from the shared file, which is its standard output.
TEXT start<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ	$const_controlAddress, DI
	MOVQ	$const_controlBytes, SI
	MOVL	$3, DX       // PROT_READ | PROT_WRITE
	MOVL	$0x11, R10   // MAP_SHARED | MAP_FIXED
	MOVL	$1, R8
	MOVL	$const_programBytes, R9
	MOVL	$SYS_MMAP, AX
	SYSCALL
	CMPQ	AX, DI
	JNE	failed
	MOVQ	$const_dlsymSlot, AX
	MOVQ	(AX), AX
	MOVQ	AX, control_dlsym(DI)
	MOVQ	SP, AX
	ANDQ	$-16, AX
	MOVQ	AX, control_stack(DI)
	MOVQ	control_serve(DI), AX
	JMP	AX
failed:
	MOVL	$1, DI
	MOVL	$SYS_EXIT_GROUP, AX
	SYSCALL
	QUAD	$const_routineEnd

// serve gives the turn to emud, waits to get it back, and makes the calls in the control block. It never returns.
TEXT serve<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ	$const_controlAddress, BX
	MOVQ	control_stack(BX), SP
reply:
	XORL	AX, AX
	XCHGL	AX, control_turn(BX)
	LEAQ	control_turn(BX), DI
	MOVL	$FUTEX_WAKE, SI
	MOVL	$1, DX
	MOVL	$SYS_FUTEX, AX
	SYSCALL
wait:
	CMPL	control_turn(BX), $0
	JNE	next
	MOVL	$FUTEX_WAIT, SI
	XORL	DX, DX
	XORL	R10, R10
	MOVL	$SYS_FUTEX, AX
	SYSCALL
	JMP	wait
next:
	MOVQ	control_done(BX), R12
	CMPQ	R12, control_count(BX)
	JAE	reply
	IMULQ	$call__size, R12
	LEAQ	control_calls(BX)(R12*1), R12
	MOVQ	call_arguments+0(R12), DI
	MOVQ	call_arguments+8(R12), SI
	MOVQ	call_arguments+16(R12), DX
	MOVQ	call_arguments+24(R12), CX
	MOVQ	call_arguments+32(R12), R8
	MOVQ	call_arguments+40(R12), R9
	MOVQ	call_function(R12), R11
	XORL	AX, AX
	CALL	R11
	MOVQ	AX, call_result(R12)
	INCQ	control_done(BX)
	MOVQ	control_stop(BX), AX
	TESTQ	AX, call_mayStop(R12)
	JEQ	next
	JMP	reply
	QUAD	$const_routineEnd

// tick(state, rtimerLimit, etimerLimit, frameSize) runs a mote with its own random numbers. It then sets control.stop
// under the conditions that the type Tick describes.
TEXT tick<>(SB), NOSPLIT|NOFRAME, $0
	PUSHQ	DI
	PUSHQ	SI
	PUSHQ	DX
	PUSHQ	CX
	PUSHQ	R12 // for serve, which uses none of R13 to R15
	LEAQ	moteState_random(DI), DI
	MOVQ	$const_controlAddress, AX
	MOVQ	control_setstate(AX), AX
	CALL	AX
	MOVQ	32(SP), AX
	MOVQ	moteState_registers+0(AX), R12
	MOVQ	moteState_registers+8(AX), R13
	MOVQ	moteState_registers+16(AX), R14
	MOVQ	moteState_registers+24(AX), R15
	MOVQ	moteState_tick(AX), AX
	CALL	AX
	MOVQ	32(SP), AX
	MOVQ	R12, moteState_registers+0(AX)
	MOVQ	R13, moteState_registers+8(AX)
	MOVQ	R14, moteState_registers+16(AX)
	MOVQ	R15, moteState_registers+24(AX)
	POPQ	R12
	POPQ	CX
	POPQ	DX
	POPQ	SI
	POPQ	DI
	MOVQ	moteState_frameSize(DI), AX
	CMPL	CX, (AX)
	JNE	stop
	MOVQ	moteState_logLength(DI), AX
	CMPL	(AX), $0
	JNE	stop
	MOVQ	moteState_etimerTime(DI), AX
	CMPQ	DX, (AX)
	JEQ	stop
	MOVQ	moteState_rtimerPending(DI), AX
	CMPL	(AX), $0
	JEQ	done
	MOVQ	moteState_rtimerTime(DI), AX
	CMPQ	SI, (AX)
	JCS	done
stop:
	MOVQ	$const_controlAddress, AX
	MOVQ	$1, control_stop(AX)
done:
	RET
	QUAD	$const_routineEnd

// fault(signal, info, context) is the signal handler. It abandons the current call.
TEXT fault<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ	$const_controlAddress, BX
	MOVL	DI, DI
	MOVQ	DI, control_signal(BX)
	MOVQ	SI_ADDR(SI), AX
	MOVQ	AX, control_detail(BX)
	MOVQ	UC_PC(DX), AX
	MOVQ	AX, control_pc(BX)
	MOVQ	$1, control_faulted(BX)
	MOVQ	control_serve(BX), AX
	JMP	AX
	QUAD	$const_routineEnd

// exit(status) replaces the C library's, so that it ends only the mote that calls it.
TEXT exit<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ	$const_controlAddress, BX
	MOVQ	$0, control_signal(BX)
	MOVQ	DI, control_detail(BX)
	MOVQ	$1, control_faulted(BX)
	MOVQ	control_serve(BX), AX
	JMP	AX
	QUAD	$const_routineEnd

// swapContext(from, to) replaces the C library's swapcontext, which also switches the signal mask. That would be four
// system calls in each tick.
TEXT swapContext<>(SB), NOSPLIT|NOFRAME, $0
	MOVQ	BP, UC_BP(DI)
	MOVQ	BX, UC_BX(DI)
	MOVQ	R12, UC_R12(DI)
	MOVQ	R13, UC_R13(DI)
	MOVQ	R14, UC_R14(DI)
	MOVQ	R15, UC_R15(DI)
	MOVQ	0(SP), AX
	MOVQ	AX, UC_PC(DI)
	LEAQ	8(SP), AX
	MOVQ	AX, UC_SP(DI)
	MOVQ	UC_SP(SI), SP
	MOVQ	UC_BP(SI), BP
	MOVQ	UC_BX(SI), BX
	MOVQ	UC_R12(SI), R12
	MOVQ	UC_R13(SI), R13
	MOVQ	UC_R14(SI), R14
	MOVQ	UC_R15(SI), R15
	MOVQ	UC_PC(SI), R11
	MOVQ	UC_DI(SI), DI // these six are the arguments that makecontext has stored
	MOVQ	UC_DX(SI), DX
	MOVQ	UC_CX(SI), CX
	MOVQ	UC_R8(SI), R8
	MOVQ	UC_R9(SI), R9
	MOVQ	UC_SI(SI), SI
	XORL	AX, AX
	JMP	R11
	QUAD	$const_routineEnd

// succeed returns 0.
TEXT succeed<>(SB), NOSPLIT|NOFRAME, $0
	XORL	AX, AX
	RET
	QUAD	$const_routineEnd

#define LOCATE(routine, index) LEAQ routine(SB), AX; MOVQ AX, (8*index)(DI)

// func locateRoutines(starts *[routineCount]*byte)
TEXT ·locateRoutines(SB), NOSPLIT, $0-8
	MOVQ	starts+0(FP), DI
	LOCATE(start<>, const_routineStart)
	LOCATE(serve<>, const_routineServe)
	LOCATE(tick<>, const_routineTick)
	LOCATE(fault<>, const_routineFault)
	LOCATE(exit<>, const_routineExit)
	LOCATE(swapContext<>, const_routineSwapContext)
	LOCATE(succeed<>, const_routineSucceed)
	RET
