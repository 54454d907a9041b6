! The intraguild model for AUTO-07p, with its derivatives. PAR(1) is k.
! The other parameters and the starting equilibrium come from the constants file.

SUBROUTINE FUNC(NDIM, U, ICP, PAR, IJAC, F, DFDU, DFDP)
  IMPLICIT NONE
  INTEGER, INTENT(IN) :: NDIM, ICP(*), IJAC
  DOUBLE PRECISION, INTENT(IN) :: U(NDIM), PAR(*)
  DOUBLE PRECISION, INTENT(OUT) :: F(NDIM)
  DOUBLE PRECISION, INTENT(INOUT) :: DFDU(NDIM, NDIM), DFDP(NDIM, *)
  DOUBLE PRECISION :: x, y, z, k, a1, a2, a3, a4, d1, gamma1, gamma2, beta, d, gx, gy, gz

  x = U(1); y = U(2); z = U(3)
  k = PAR(1); a1 = PAR(2); a2 = PAR(3); a3 = PAR(4); a4 = PAR(5)
  d1 = PAR(6); gamma1 = PAR(7); gamma2 = PAR(8); beta = PAR(9)

  d = y**2 + beta**2
  gx = 1 - x - y - z - k
  gy = gamma1*(x - a1*y*z/d - d1)
  gz = gamma2*(a3 - a4*z + x + a2*y**2/d)
  F = [x*gx, y*gy, z*gz]
  IF (IJAC == 0) RETURN

  DFDU(1, :) = [gx - x, -x, -x]
  DFDU(2, :) = [gamma1*y, gy - gamma1*y*a1*z*(beta**2 - y**2)/d**2, -gamma1*a1*y**2/d]
  DFDU(3, :) = [gamma2*z, 2*gamma2*z*a2*y*beta**2/d**2, gz - gamma2*a4*z]
  IF (IJAC == 1) RETURN

  DFDP(:, 1) = [-x, 0d0, 0d0]
END SUBROUTINE FUNC

SUBROUTINE STPNT
END SUBROUTINE STPNT

SUBROUTINE BCND
END SUBROUTINE BCND

SUBROUTINE ICND
END SUBROUTINE ICND

SUBROUTINE FOPT
END SUBROUTINE FOPT

SUBROUTINE PVLS
END SUBROUTINE PVLS
