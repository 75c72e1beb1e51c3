* The primes below 100, by the sieve of Eratosthenes.
PRIMES   CSECT
         SAVE  (14,12)
         LR    R12,R15
         USING PRIMES,R12
         LA    R2,2               the candidate
         LA    R5,LINE            where the next prime goes
         DO    WHILE=(C,R2,LT,=A(L'STRUCK))
           LA    R3,STRUCK(R2)
           IF    (CLI,0(R3),EQ,0)
             XDECO R2,NUMBER
             MVC   0(3,R5),NUMBER+9
             LA    R5,3(,R5)
             DO    WHILE=(C,R3,LT,=A(STRUCK+L'STRUCK))
               MVI   0(R3),1      strike out its multiples
               AR    R3,R2
             ENDDO
           ENDIF
           LA    R2,1(,R2)
         ENDDO
         XPRNT LINE,L'LINE
         RETURN (14,12),RC=0
STRUCK   DC    XL100'0'
NUMBER   DS    CL12
LINE     DC    CL80' '
         YREGS
         END
