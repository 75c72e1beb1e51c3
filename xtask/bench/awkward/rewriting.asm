* Moves two instructions into its own path on each round.
MAIN     CSECT
         STM   14,12,12(13)
         LR    12,15
         USING MAIN,12
         SR    10,10               The checksum
         L     11,=F'15000000'
ROUND    LR    2,11
         N     2,=F'24'
         LA    2,MODELS(2)
         MVC   SLOT(8),0(2)
SLOT     DC    4X'0700'
         ALR   10,3
         LA    4,4
INNER    ALR   10,4
         X     10,=F'12345'
         BCT   4,INNER
         BCT   11,ROUND
         XDECO 10,OUT
         XPRNT OUT,12
         LM    14,12,12(13)
         SR    15,15
         BR    14
OUT      DS    CL12
         LTORG
MODELS   L     3,=F'1'
         A     3,=F'2'
         L     3,=F'30'
         S     3,=F'4'
         LA    3,500
         O     3,=F'6'
         LH    3,=H'7'
         MH    3,=H'8'
         END
