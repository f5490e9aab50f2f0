! A box model at constant temperature and pressure. Reads scenario.nml and writes results.csv in ppb.
PROGRAM box_model_driver
  USE KPP_ROOT_Model
  USE KPP_ROOT_Initialize, ONLY: Initialize
  IMPLICIT NONE

  TYPE amounts
    CHARACTER(LEN=32) :: name = ''
    REAL(dp) :: initial = 0, background = 0  ! ppb
    REAL(dp) :: emission = 0                 ! ppb per hour
    REAL(dp) :: deposition = 0               ! per day
  END TYPE amounts

  REAL(dp), PARAMETER :: boltzmann = 1.380649D-23, degree = 3.141592653589793D0/180
  TYPE(amounts) :: species(NSPEC)
  REAL(dp) :: temperature = 0, pressure = 0, water = 0, latitude = 0, declination = 0
  REAL(dp) :: start_hour = 0, dilution_per_day = 0, tolerance = 1D-4
  REAL(dp) :: ppb, now, controls(20) = 0
  INTEGER :: duration_hours = 0, options(20) = 0, hour, i, row, status
  NAMELIST /scenario/ temperature, pressure, water, latitude, declination, start_hour, &
    duration_hours, dilution_per_day, tolerance, species

  OPEN(10, FILE='scenario.nml', STATUS='old', ACTION='read')
  READ(10, NML=scenario)
  CLOSE(10)
  IF (temperature < 150 .OR. pressure < 2000) ERROR STOP 'give temperature in K and pressure in Pa'

  CALL Initialize()
  TEMP = temperature
  M = pressure/(boltzmann*TEMP)*1D-6
  O2 = 0.2095D0*M
  N2 = 0.7809D0*M
  H2O = water*M
  ppb = M*1D-9
  sun_mean = SIN(latitude*degree)*SIN(declination*degree)
  sun_swing = COS(latitude*degree)*COS(declination*degree)

  C = 0
  BOX_SOURCE = 0
  BOX_LOSS = dilution_per_day/86400
  DO i = 1, NSPEC
    IF (species(i)%name == '') CYCLE
    DO row = NSPEC, 1, -1
      IF (SPC_NAMES(row) == species(i)%name) EXIT
    END DO
    IF (row == 0) THEN
      PRINT *, 'scenario.nml: the mechanism has no species ', TRIM(species(i)%name)
      ERROR STOP 2
    END IF
    C(row) = species(i)%initial*ppb
    BOX_SOURCE(row) = (species(i)%emission/3600 + species(i)%background*dilution_per_day/86400)*ppb
    BOX_LOSS(row) = BOX_LOSS(row) + species(i)%deposition/86400
  END DO

  RTOL = tolerance
  ATOL = 1
  options(3) = 4       ! Rodas3
  options(4) = 1000000 ! steps at most
  controls(2) = 300    ! s: no step may jump over sunrise

  OPEN(11, FILE='results.csv', STATUS='replace')
  WRITE(11, '(A,*(",",A,:))') 'hour', (TRIM(SPC_NAMES(i)), i = 1, NSPEC)
  DO hour = 0, duration_hours
    WRITE(11, '(I0,*(",",G0.7,:))') hour, C/ppb
    IF (hour == duration_hours) EXIT
    now = (start_hour + hour)*3600
    CALL INTEGRATE(TIN=now, TOUT=now + 3600, ICNTRL_U=options, RCNTRL_U=controls, IERR_U=status)
    IF (status < 0) ERROR STOP 'the integration failed'
  END DO
  CLOSE(11)
END PROGRAM box_model_driver
