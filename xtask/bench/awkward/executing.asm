* Folds, packs, clears and unpacks fields whose lengths are known only by EX.
MAIN     CSECT
         STM   14,12,12(13)
         LR    12,15
         USING MAIN,12
         SR    10,10               The checksum
         L     11,=F'5000000'
ROUND    LR    4,11
         N     4,=F'63'
         MVC   FIELD,WORDS
         EX    4,FOLD
         AL    10,FIELD+20
         EX    4,CLEAR
         EX    4,BLANK
         AL    10,FIELD+32
         N     4,=F'7'
         EX    4,PACKS
         CVB   5,DOUBLE
         ALR   10,5
         BCT   11,ROUND
         XDECO 10,OUT
         XPRNT OUT,12
         LM    14,12,12(13)
         SR    15,15
         BR    14
OUT      DS    CL12
         LTORG
FOLD     TR    FIELD(0),UPPER
CLEAR    XC    FIELD(0),FIELD
BLANK    OC    FIELD(0),WORDS
PACKS    PACK  DOUBLE,DIGITS(0)
DOUBLE   DS    D
FIELD    DS    CL64
DIGITS   DC    C'31415926'
WORDS    DC    CL64'the quick brown fox jumps over the lazy dog'
UPPER    DC    129AL1(*-UPPER),41AL1(*-UPPER+64),86AL1(*-UPPER)
         END
