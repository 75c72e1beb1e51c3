* A game: guess the number. Run it with ASM GUESS.S
GUESS    CSECT
         SAVE  (14,12)
         LR    R12,R15
         USING GUESS,R12
         TIME  BIN                hundredths of a second, in R0
         SRDL  R0,32
         D     R0,=F'100'
         LR    R2,R0
         LA    R2,1(,R2)          the number
         WTO   'I have a number from 1 to 100. What is it?'
         DO    INF
           XREAD LINE,L'LINE
           DOEXIT (NZ)            the player has typed /*
           XDECI R3,LINE
           IF    (O)
             WTO   'That is no number'
           ELSEIF (CR,R3,LT,R2)
             WTO   'Higher'
           ELSEIF (CR,R3,GT,R2)
             WTO   'Lower'
           ELSE
             WTO   'That is it!'
             ASMLEAVE
           ENDIF
         ENDDO
         RETURN (14,12),RC=0
LINE     DS    CL20
         DC    C'.'               where XDECI stops on an empty line
         YREGS
         END
