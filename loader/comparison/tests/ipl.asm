* Block 0 of a volume that holds a load module from block 1. The test defines
* ORIGIN, ENTRY and BLOCKS, the length of the image, and appends the CCWs that
* read it.
HERE     EQU   X'2000'             where this block is read again, whole
IPL      CSECT
         DC    X'00080000',A(GO)
         CCW   X'02',HERE,X'40',512
         CCW   X'08',LOCATE,0,1
GO       BALR  12,0
         USING *,12
         L     15,START
         BR    15
START    DC    A(ENTRY)
IMAGE    DC    X'0600',AL2(BLOCKS),F'2'
LOCATE   CCW   X'43',IMAGE,X'40',8
