// Negative log densities.
#pragma once

#include "gmacs/math/special.hpp"

namespace gmacs {

template <class T>
T normal_nll(const T& residual, const T& sd) {
  return T(log_root_two_pi) + log(sd) + T(0.5) * square(residual / sd);
}

template <class T>
T student_nll(const T& residual, const T& scale, double freedom) {
  const double constant = special::log_gamma(freedom / 2) - special::log_gamma((freedom + 1) / 2) +
                          log_root_two_pi + 0.5 * std::log(freedom / 2);
  return T(constant) + log(scale) +
         T((freedom + 1) / 2) * log(T(1) + square(residual / scale) / T(freedom));
}

template <class T>
T gamma_nll(const T& x, const T& shape, const T& rate) {
  return log_gamma(shape) - shape * log(rate) - (shape - T(1)) * log(x) + rate * x;
}

template <class T>
T beta_nll(const T& x, const T& a, const T& b) {
  return log_gamma(a) + log_gamma(b) - log_gamma(a + b) - (a - T(1)) * log(x) -
         (b - T(1)) * log(T(1) - x);
}

}  // namespace gmacs
