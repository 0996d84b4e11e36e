! A matrix exponential, and a pendulum stepped on the caller's own array.
module pendulum_model
  use, intrinsic :: iso_c_binding
  implicit none
contains
  integer(c_int) function energy(user, t, n, y, out) bind(c)
    type(c_ptr), value :: user
    real(c_double), value :: t
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: y(n)
    real(c_double), intent(out) :: out
    real(c_double), pointer :: gravity
    call c_f_pointer(user, gravity)
    out = y(2)**2 / 2 - gravity * cos(y(1))
    energy = 0
  end function

  integer(c_int) function gradient(user, t, n, y, out) bind(c)
    type(c_ptr), value :: user
    real(c_double), value :: t
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: y(n)
    real(c_double), intent(out) :: out(n)
    real(c_double), pointer :: gravity
    call c_f_pointer(user, gravity)
    out = [gravity * sin(y(1)), y(2)]
    gradient = 0
  end function
end module

program pendulum
  use hamkrylov
  use pendulum_model
  implicit none
  integer(c_size_t), parameter :: n = 2
  integer(c_int64_t), parameter :: row_starts(3) = [1, 2, 3], columns(2) = [2, 1]
  real(c_double), target :: gravity = 9.81d0
  real(c_double) :: turned(n), y(n) = [2, 0], t = 0, h = 0.02d0, before, after
  type(c_ptr) :: rotation, krylov, system, stepper
  integer :: step

  call check(hamkrylov_operator_from_csr(n, row_starts, columns, [1d0, -1d0], rotation))
  call check(hamkrylov_krylov_new(krylov))
  turned = [1, 0]
  call check(hamkrylov_expv(krylov, -20d0, rotation, n, turned, turned))
  print '(a, 2f14.10)', "exp(-20 R) e1 =", turned
  if (hamkrylov_krylov_set_tol(krylov, 2d0) /= hamkrylov_status_bad_input) error stop
  print '(2a)', "a refusal reads: ", hamkrylov_last_error_text()

  call check(hamkrylov_system_from_callbacks(n, c_funloc(energy), c_funloc(gradient), &
    c_null_funptr, c_null_funptr, hamkrylov_autonomous, c_loc(gravity), system))
  call check(hamkrylov_stepper_new("exp-avf" // c_null_char, krylov, 0d0, stepper))
  call check(hamkrylov_system_energy(system, t, n, y, before))
  do step = 1, 500
    call check(hamkrylov_step(stepper, system, t, h, n, y))
  end do
  call check(hamkrylov_system_energy(system, t, n, y, after))
  print '(a, f6.2, a, f10.6, a, es8.1)', "t =", t, ", angle", y(1), ", energy drift", &
    abs(after / before - 1)

  call hamkrylov_stepper_free(stepper)
  call hamkrylov_system_free(system)
  call hamkrylov_krylov_free(krylov)
  call hamkrylov_operator_free(rotation)
  if (.not. norm2(turned - [cos(20d0), sin(20d0)]) < 1d-10) error stop "wrong rotation"
  if (.not. abs(after / before - 1) < 1d-13) error stop "the energy drifted"

contains
  subroutine check(status)
    integer(c_int), intent(in) :: status
    if (status /= hamkrylov_status_ok) error stop hamkrylov_last_error_text()
  end subroutine
end program
