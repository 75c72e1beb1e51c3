* A payroll: packs each employee's hours, works out pay and tax, keeps totals
* and edits a line.
* fn decimal(rounds) -> checksum
DATADEC  CSECT
         ENTRY decimal
         USING decimal,15
decimal  LR    9,2
         SR    2,2
ROUND    ZAP   TOTAL,=P'0'
         ZAP   TAXES,=P'0'
         LA    8,1000
EMPLOYEE LA    3,0(8,9)
         MH    3,=H'37'
         N     3,=F'8191'
         CVD   3,DOUBLE
         UNPK  ZONED,DOUBLE+5(3)
         OI    ZONED+4,X'F0'
         PACK  HOURS,ZONED
         CP    HOURS,=P'4000'
         BNH   REGULAR
         ZAP   WORK,HOURS          Time and a half
         SP    WORK,=P'4000'
         MP    WORK,=P'5'
         SRP   WORK,64-1,5
         AP    HOURS,WORK
REGULAR  ZAP   WORK,HOURS
         MP    WORK,RATE
         SRP   WORK,64-2,5
         ZAP   GROSS,WORK
         MP    WORK,=P'2175'
         DP    WORK,=P'10000'
         ZAP   NET,GROSS
         SP    NET,WORK(7)
         AP    TAXES,WORK(7)
         AP    TOTAL,NET
         MVC   LINE,PATTERN
         ED    LINE,NET
         AL    2,LINE+6
         BCT   8,EMPLOYEE
         ZAP   WORK,TOTAL
         SP    WORK,TAXES
         DP    WORK,=P'997'
         ZAP   DOUBLE,WORK(8)
         CVB   3,DOUBLE
         MH    2,=H'31'
         ALR   2,3
         BCT   9,ROUND
         BR    14
DOUBLE   DS    D
         LTORG
RATE     DC    PL3'1875'
PATTERN  DC    X'40206B2020206B2021204B2020'
ZONED    DS    ZL5
HOURS    DS    PL4
GROSS    DS    PL5
NET      DS    PL5
WORK     DS    PL10
TOTAL    DS    PL8
TAXES    DS    PL8
LINE     DS    CL13
         END
