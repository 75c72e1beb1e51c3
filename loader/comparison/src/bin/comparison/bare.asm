* Start-up, the console and program checks, with all interruptions off.
PGMOLD   EQU   X'28'
CSW      EQU   X'40'
CAW      EQU   X'48'
PGMNEW   EQU   X'68'
PGMCODE  EQU   X'8E'
CONSOLE  EQU   X'01F'
*
BARE     CSECT
         ENTRY _start,console_write,operation_exception,stop
         USING _start,15
_start   MVC   PGMNEW(8),CHECKPSW
         L     1,=V(STACK_TOP)
         L     13,0(,1)
         SR    14,14
         L     15,=V(compare)
         BR    15
*
* fn console_write(line, length)
         USING console_write,15
console_write L 1,=A(WRITE)
         STCM  2,B'0111',1(1)
         STH   3,6(,1)
         ST    1,CAW
         SIO   CONSOLE
BUSY     TIO   CONSOLE
         BC    6,BUSY              until it is free and has no status
         BR    14
*
operation_exception DC H'0'
*
         USING stop,15
stop     LPSW  WAITPSW
         DROP  15
*
* Calls program_check(code, &Registers) on the failing stack.
CHECK    BALR  12,0
         USING *,12
         L     3,=A(FAILED)
         L     1,PGMOLD+4
         SH    1,=H'2'
         ST    1,0(,3)
         ST    11,4(,3)
         STM   13,14,8(3)
         LH    2,PGMCODE
         SR    14,14
         L     15,=V(program_check)
         BR    15
*
         DS    0D
CHECKPSW DC    X'00080000',A(CHECK)
WAITPSW  DC    X'000A0000',A(0)
         LTORG
*
DATA     CSECT
WRITE    CCW   X'09',0,X'20',1
FAILED   DS    4F
         END
