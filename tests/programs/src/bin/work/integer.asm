* Fills a table with random numbers, sorts it by Shell's method and searches
* it, calling subroutines by the standard linkage.
* fn integer(rounds) -> checksum
COUNT    EQU   1000
DATAINT  CSECT
         ENTRY integer
         USING integer,15
integer  STM   11,14,KEPT
         LR    12,15
         DROP  15
         USING integer,12
         LA    13,SAVEAREA
         LR    11,2
         SR    10,10
ROUND    L     9,=A(TABLE)
         SR    5,5
         LA    6,4
         LA    7,4*COUNT-4
FILL     L     15,=A(RANDOM)
         BALR  14,15
         ST    0,0(5,9)
         BXLE  5,6,FILL
*
         LA    8,4*364             The gap, in bytes
GAP      LR    5,8
INSERT   L     2,0(5,9)
         LR    3,5
SHIFT    LR    4,3
         SR    4,8
         BM    PLACE
         L     0,0(4,9)
         CR    0,2
         BNH   PLACE
         ST    0,0(3,9)
         LR    3,4
         B     SHIFT
PLACE    ST    2,0(3,9)
         BXLE  5,6,INSERT
         SRDA  8,34
         D     8,=F'3'
         LTR   8,9
         L     9,=A(TABLE)
         SLA   8,2
         BP    GAP
*
         LA    5,COUNT
LOOKUP   L     15,=A(RANDOM)
         BALR  14,15
         LR    1,9
         L     15,=A(SEARCH)
         BALR  14,15
         MH    10,=H'31'
         AL    10,0(15,9)
         BCT   5,LOOKUP
         BCT   11,ROUND
         LR    2,10
         LM    11,14,KEPT
         BR    14
         DROP  12
KEPT     DS    4F
SAVEAREA DS    18F
         LTORG
*
* Gives a number from 0 to 65535 in R0.
         USING RANDOM,15
RANDOM   ST    1,24(,13)
         L     1,SEED
         M     0,FACTOR
         AL    1,STEP
         ST    1,SEED
         LR    0,1
         SRL   0,16
         L     1,24(,13)
         BR    14
SEED     DC    F'1'
FACTOR   DC    F'1103515245'
STEP     DC    F'12345'
*
* Gives in R15 the offset of the last entry at R1 that is not above R0.
         USING SEARCH,15
SEARCH   STM   14,12,12(13)
         SR    2,2
         LA    3,COUNT
HALVE    LA    4,0(2,3)
         SRL   4,1
         CR    4,2
         BE    FOUND
         LR    5,4
         SLL   5,2
         C     0,0(5,1)
         BL    LOWER
         LR    2,4
         B     HALVE
LOWER    LR    3,4
         B     HALVE
FOUND    SLL   2,2
         ST    2,16(,13)
         LM    14,12,12(13)
         BR    14
TABLE    DS    (COUNT)F
         END
