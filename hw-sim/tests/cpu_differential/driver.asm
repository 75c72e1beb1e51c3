* Runs each case in turn, and overwrites its record with what it left.
* The layouts of a case and of an outcome are those of record.rs.
DRIVER   CSECT
         USING DRIVER,0
         DC    X'00080000',A(NEXT)     Restart new PSW
         ORG   DRIVER+96
         DC    X'00080000',A(CALLED)   SVC new PSW
         DC    X'00080000',A(CHECKED)  Program new PSW
         ORG   DRIVER+512
CURRENT  DC    F'0'                    The first record, set by the host
LAST     DC    F'0'                    The end of the last, likewise
FINISHED DC    X'000A000000000000'
GO       DC    D'0'
OLD      DC    D'0'
REGS     DC    20D'0'
KEYS     DC    XL7'00'
CLASS    DC    X'00'
PASS     DC    F'0'
CR0      DC    F'0'
HALVES   DC    6F'0'
*
NEXT     L     1,CURRENT
         C     1,LAST
         BL    BEGIN
         LPSW  FINISHED
BEGIN    XC    PASS,PASS
         MVC   GO,160(1)
         MVC   HALVES(24),168(1)
* Long stores that change nothing. Without them hw-sim would take the cases for
* one instruction that keeps changing, which it does not compile.
         LM    2,3,HALVES+16
         OC    0(256,2),0(2)
         OC    0(256,3),0(3)
* Fill the operands' four half-windows from the pool, then apply the patches.
AGAIN    L     3,192(,1)
         SR    4,4
         LA    5,4
FILL     L     2,HALVES(4)
         MVC   0(256,2),0(3)
         LA    3,256(,3)
         LA    4,4(,4)
         BCT   5,FILL
         LA    3,200(,1)
PATCH    ICM   2,15,0(3)               Length less one, and address
         BZ    PATCHED
         IC    5,0(,3)
         EX    5,MOVE
         LA    3,5(5,3)
         B     PATCH
MOVE     MVC   0(1,2),4(3)
* Only the first pass sets the keys and purges, so later ones find the TLB full.
PATCHED  XC    136(24),136
         OC    PASS,PASS
         BNZ   START
         LA    4,24
SETKEY   L     2,HALVES-4(4)
         IC    5,HALVES-4(4)
         SSK   5,2
         S     4,FOUR
         BNZ   SETKEY
         PTLB
START    LD    0,64(,1)
         LD    2,72(,1)
         LD    4,80(,1)
         LD    6,88(,1)
         LCTL  0,15,96(1)
         LM    0,15,0(1)
         LPSW  GO
*
CALLED   MVI   CLASS,0
         MVC   OLD,32
         B     SAVE
CHECKED  MVI   CLASS,1
         MVC   OLD,40
SAVE     STM   0,15,REGS
         STD   0,REGS+64
         STD   2,REGS+72
         STD   4,REGS+80
         STD   6,REGS+88
         STCTL 0,15,REGS+96
         MVC   CR0,REGS+96
         NI    CR0,X'EF'               Low-address protection off
         LCTL  0,0,CR0
         L     1,CURRENT
         L     2,PASS
         LA    2,1(,2)
         ST    2,PASS
         C     2,196(,1)
         BL    AGAIN
         SR    4,4
         LA    6,KEYS
         LA    7,4
GETKEY   L     2,HALVES(4)
         ISK   5,2
         STC   5,0(,6)
         LA    4,4(,4)
         LA    6,1(,6)
         BCT   7,GETKEY
         MVC   0(160,1),REGS
         MVC   160(8,1),OLD
         MVC   168(24,1),136
         MVC   192(8,1),KEYS
         SR    4,4
         LA    5,4
         LA    1,200(,1)
COPY     L     2,HALVES(4)
         MVC   0(256,1),0(2)
         LA    1,256(,1)
         LA    4,4(,4)
         BCT   5,COPY
         ST    1,CURRENT
         B     NEXT
FOUR     DC    F'4'
         END
