# The handler for the signal of a crash, on x64 Linux. JavaScript cannot run there, so this code makes
# a list of C calls that steps.ts has prepared, and survives any of them that crashes or blocks.
# machine-code.ts holds the assembled bytes, and a unit test keeps the two files equal.

        .intel_syntax noprefix

# The state lies on the page after the code. machine-code.ts has the same fields in the same order.
        .set STATE, 4096
        .set PID, 0
        .set THREAD, 8
        .set SIGNAL, 16
        .set INFO, 24
        .set CONTEXT, 32
        .set FRAME, 40
        .set STACK, 48
        .set NEXT, 56
        .set ENDING, 64
        .set TICKS, 72

# A step has a function, the addresses of six arguments, its result, and the step to go to on failure.
# Until the call, the place of the result holds the value that means failure.
        .set RESULT, 56
        .set ON_FAILURE, 64
        .set STEP_SIZE, 72

        .set SYS_PAUSE, 34
        .set SYS_GETPID, 39
        .set SYS_GETTID, 186
        .set SI_CODE, 8
        .set SI_TIMER, -2
        .set SAVED_RAX, 144
        .set EINTR, 4

# void handler(int signal, siginfo_t *info, void *context)
handler:
        push rbp
        mov rbp, rsp
        push rbx
        push r12
        lea rbx, [rip + handler + STATE]

        # The first thread to crash makes the report.
        mov eax, SYS_GETTID
        syscall
        mov ecx, eax
        xor eax, eax
        lock cmpxchg [rbx + THREAD], ecx
        je first
        cmp eax, ecx
        je again

        # Any other thread stands still until the first has ended the process.
wait:
        mov eax, SYS_PAUSE
        syscall
        jmp wait

        # A step has crashed, or the timer has ticked. A step that crashed or is blocked is given up.
again:
        cmp dword ptr [rsi + SI_CODE], SI_TIMER
        jne resume
        dec qword ptr [rbx + TICKS]
        jz end_now
        cmp qword ptr [rdx + SAVED_RAX], -EINTR
        je resume
        jmp return

first:
        mov [rbx + SIGNAL], edi
        mov [rbx + INFO], rsi
        mov [rbx + CONTEXT], rdx
        mov [rbx + FRAME], rbp
        # A process that an addon has forked inherits this handler, and has nothing to report.
        mov eax, SYS_GETPID
        syscall
        cmp eax, [rbx + PID]
        je resume

end_now:
        mov rax, [rbx + ENDING]
        mov [rbx + NEXT], rax

        # The steps have a stack of their own, since the thread's may be full.
resume:
        mov rbp, [rbx + FRAME]
        mov rsp, [rbx + STACK]

step:
        mov r12, [rbx + NEXT]
        cmp qword ptr [r12], 0
        je return
        add qword ptr [rbx + NEXT], STEP_SIZE
        mov rdi, [r12 + 8]
        mov rsi, [r12 + 16]
        mov rdx, [r12 + 24]
        mov rcx, [r12 + 32]
        mov r8, [r12 + 40]
        mov r9, [r12 + 48]
        .irp register, rdi, rsi, rdx, rcx, r8, r9
        mov \register, [\register]
        .endr
        xor eax, eax
        call [r12]
        cmp eax, [r12 + RESULT]
        mov [r12 + RESULT], rax
        jne step
        mov rax, [r12 + ON_FAILURE]
        mov [rbx + NEXT], rax
        jmp step

return:
        mov rbx, [rbp - 8]
        mov r12, [rbp - 16]
        leave
        ret
handler_end:

# This entry, in the format of .eh_frame, lets backtrace() go from a step through the handler to the crash.
        .org 256, 0
common:
        .long 24, 0                     # The length, and the mark of the common part
        .byte 1                         # The version
        .asciz "zR"
        .byte 1, 0x78, 16               # Offsets count in -8 bytes, and register 16 is the return address
        .byte 1, 0x1b                   # Addresses are relative, in 32 bits
        .byte 0x0c, 6, 16               # The frame starts at rbp + 16
        .byte 0x90, 1, 0x86, 2          # The return address and rbp are its first two words
        .long 0
        .long 16, . - common            # The length, and the way back to the common part
        .long handler - ., handler_end - handler
        .long 0
        .long 0                         # The end of the table
