* A program's first instructions, and its way to the nucleus.
START    CSECT
         ENTRY _start,supervisor_call,run_trapped,trap_exit
*
* The nucleus has set R2 and R13. A return address of zero ends a backtrace.
         USING _start,15
_start   L     15,=V(runtime_start)
         SR    14,14
         BR    15
         DROP  15
*
* fn supervisor_call(number, r0, r1) -> (R15, R0)
         USING supervisor_call,15
supervisor_call LR 0,3
         LR    1,4
         EX    2,ANYSVC
         LR    2,15
         LR    3,0
         BR    14
ANYSVC   SVC   0
         DROP  15
*
* fn run_trapped(block): leaves the exit, and returns when that is next entered.
* The caller's registers are kept after the block. The first call only enters it.
run_trapped STM 0,15,80(2)
         SVC   139
         SVC   0
trap_exit SR   0,0
         SPM   0
         LM    0,15,80(1)
         BR    14
         LTORG
         END
