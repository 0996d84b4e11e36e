! The functions of hamkrylov.h, which documents them. Names end in c_null_char.
module hamkrylov
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int), parameter :: hamkrylov_status_ok = 0, hamkrylov_status_numerical = 1, &
    hamkrylov_status_bad_input = 2, hamkrylov_status_callback = 3, hamkrylov_status_internal = 4, &
    hamkrylov_status_out_of_memory = 5
  integer(c_int), parameter :: hamkrylov_separable = 1, hamkrylov_autonomous = 2

  interface
    integer(c_int) function hamkrylov_operator_from_csr( &
        n, row_starts, columns, values, handle) bind(c)
      import
      integer(c_size_t), value :: n
      integer(c_int64_t), intent(in) :: row_starts(*), columns(*)
      real(c_double), intent(in) :: values(*)
      type(c_ptr), intent(out) :: handle
    end function

    integer(c_int) function hamkrylov_operator_from_callback(n, product, sum, user, handle) bind(c)
      import
      integer(c_size_t), value :: n
      type(c_funptr), value :: product, sum
      type(c_ptr), value :: user
      type(c_ptr), intent(out) :: handle
    end function

    subroutine hamkrylov_operator_free(handle) bind(c)
      import
      type(c_ptr), value :: handle
    end subroutine

    integer(c_int) function hamkrylov_krylov_new(handle) bind(c)
      import
      type(c_ptr), intent(out) :: handle
    end function

    subroutine hamkrylov_krylov_free(handle) bind(c)
      import
      type(c_ptr), value :: handle
    end subroutine

    integer(c_int) function hamkrylov_krylov_set_method(krylov, name) bind(c)
      import
      type(c_ptr), value :: krylov
      character(kind=c_char), intent(in) :: name(*)
    end function

    integer(c_int) function hamkrylov_krylov_set_reorthogonalization(krylov, name) bind(c)
      import
      type(c_ptr), value :: krylov
      character(kind=c_char), intent(in) :: name(*)
    end function

    integer(c_int) function hamkrylov_krylov_set_tol(krylov, tol) bind(c)
      import
      type(c_ptr), value :: krylov
      real(c_double), value :: tol
    end function

    integer(c_int) function hamkrylov_krylov_set_atol(krylov, atol) bind(c)
      import
      type(c_ptr), value :: krylov
      real(c_double), value :: atol
    end function

    integer(c_int) function hamkrylov_krylov_method(krylov, size, name) bind(c)
      import
      type(c_ptr), value :: krylov
      integer(c_size_t), value :: size
      character(kind=c_char), intent(out) :: name(*)
    end function

    integer(c_int) function hamkrylov_krylov_set_dim(krylov, dim) bind(c)
      import
      type(c_ptr), value :: krylov
      integer(c_size_t), value :: dim
    end function

    integer(c_int) function hamkrylov_krylov_set_max_dim(krylov, max_dim) bind(c)
      import
      type(c_ptr), value :: krylov
      integer(c_size_t), value :: max_dim
    end function

    integer(c_int) function hamkrylov_krylov_set_max_products(krylov, max_products) bind(c)
      import
      type(c_ptr), value :: krylov
      integer(c_size_t), value :: max_products
    end function

    integer(c_int) function hamkrylov_krylov_info(krylov, dim, products, error_estimate) bind(c)
      import
      type(c_ptr), value :: krylov
      integer(c_size_t), intent(out) :: dim, products
      real(c_double), intent(out) :: error_estimate
    end function

    integer(c_int) function hamkrylov_expv(krylov, t, matrix, n, b, out) bind(c)
      import
      type(c_ptr), value :: krylov
      real(c_double), value :: t
      type(c_ptr), value :: matrix
      integer(c_size_t), value :: n
      real(c_double), intent(in), target :: b(*)
      real(c_double), intent(inout), target :: out(*) ! It may be b itself.
    end function

    integer(c_int) function hamkrylov_phiv(krylov, t, matrix, n, b, k, out) bind(c)
      import
      type(c_ptr), value :: krylov
      real(c_double), value :: t
      type(c_ptr), value :: matrix
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: b(*)
      integer(c_size_t), value :: k
      real(c_double), intent(out) :: out(*)
    end function

    integer(c_int) function hamkrylov_system_from_callbacks( &
        n, energy, gradient, jacobian, sum, flags, user, handle) bind(c)
      import
      integer(c_size_t), value :: n
      type(c_funptr), value :: energy, gradient, jacobian, sum
      integer(c_int), value :: flags
      type(c_ptr), value :: user
      type(c_ptr), intent(out) :: handle
    end function

    integer(c_int) function hamkrylov_system_from_problem(name, handle) bind(c)
      import
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), intent(out) :: handle
    end function

    subroutine hamkrylov_system_free(handle) bind(c)
      import
      type(c_ptr), value :: handle
    end subroutine

    integer(c_size_t) function hamkrylov_system_dim(system) bind(c)
      import
      type(c_ptr), value :: system
    end function

    integer(c_int) function hamkrylov_system_initial_state(system, n, y) bind(c)
      import
      type(c_ptr), value :: system
      integer(c_size_t), value :: n
      real(c_double), intent(out) :: y(*)
    end function

    integer(c_int) function hamkrylov_system_energy(system, t, n, y, energy) bind(c)
      import
      type(c_ptr), value :: system
      real(c_double), value :: t
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: y(*)
      real(c_double), intent(out) :: energy
    end function

    integer(c_int) function hamkrylov_system_set_linear(system, linear) bind(c)
      import
      type(c_ptr), value :: system, linear
    end function

    integer(c_int) function hamkrylov_system_check(system, t, n, y) bind(c)
      import
      type(c_ptr), value :: system
      real(c_double), value :: t
      integer(c_size_t), value :: n
      real(c_double), intent(in) :: y(*)
    end function

    integer(c_int) function hamkrylov_stepper_new(name, krylov, step_tol, handle) bind(c)
      import
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), value :: krylov
      real(c_double), value :: step_tol
      type(c_ptr), intent(out) :: handle
    end function

    subroutine hamkrylov_stepper_free(handle) bind(c)
      import
      type(c_ptr), value :: handle
    end subroutine

    integer(c_int) function hamkrylov_step(stepper, system, t, h, n, y) bind(c)
      import
      type(c_ptr), value :: stepper, system
      real(c_double), intent(inout) :: t, h
      integer(c_size_t), value :: n
      real(c_double), intent(inout) :: y(*)
    end function
  end interface

contains

  ! The message of this thread's last failure.
  function hamkrylov_last_error_text() result(message)
    character(:), allocatable :: message
    character(kind=c_char), pointer :: bytes(:)
    integer :: length
    interface
      type(c_ptr) function last_error() bind(c, name="hamkrylov_last_error")
        import
      end function
    end interface
    call c_f_pointer(last_error(), bytes, [huge(length)])
    length = 0
    do while (bytes(length + 1) /= c_null_char)
      length = length + 1
    end do
    message = transfer(bytes(:length), repeat(" ", length))
  end function
end module
