* Translates and scans with tables and fields whose unused parts are in pages
* that the program never touches.
MAIN     CSECT
         STM   14,12,12(13)
         LR    12,15
         USING MAIN,12
         SR    10,10               The checksum
         L     11,=F'15000000'
         LM    8,9,=A(AREA+4095+4096,AREA+4095+3*4096)
         N     8,=F'-4096'
         N     9,=F'-4096'
         MVC   0(16,8),=C'0123456789ABCDEF'
         SH    8,=H'240'
         SH    9,=H'40'
         MVC   0(40,9),=CL40'SUPERCALIFRAGILISTIC'
ROUND    ST    11,WORD
         UNPK  SHOWN(9),WORD(5)
         TR    SHOWN(8),0(8)
         AL    10,SHOWN+4
         TRT   0(256,9),BLANKS
         SR    1,9
         ALR   10,1
         BCT   11,ROUND
         XDECO 10,OUT
         XPRNT OUT,12
         LM    14,12,12(13)
         SR    15,15
         BR    14
OUT      DS    CL12
         LTORG
WORD     DS    2F
SHOWN    DS    3F
BLANKS   DC    64X'00',X'01',191X'00'
AREA     DS    5XL4096
         END
