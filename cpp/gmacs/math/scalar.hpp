// The little that the model asks of a scalar type beyond arithmetic.
#pragma once

#include <cmath>
#include <stdexcept>
#include <string>

namespace gmacs {

using std::erfc;
using std::exp;
using std::log;
using std::sqrt;

constexpr double log_root_two_pi = 0.91893853320467274178;

inline void require(bool holds, const char* what) {
  if (!holds) throw std::invalid_argument(what);
}

[[noreturn]] inline void unknown(const char* what, const std::string& name) {
  throw std::invalid_argument(std::string("unknown ") + what + ": " + name);
}

// Named as in CppAD and TMB, whose own overloads are found for their scalars.
// NOLINTNEXTLINE(readability-identifier-naming)
inline double CondExpLt(double left, double right, double then, double otherwise) {
  return left < right ? then : otherwise;
}

// A branch that stays on the tape. Both sides are evaluated, so both must be finite. They must
// depend on no parameter that `left` and `right` do not: where those two are constants, CppAD
// takes the result for one too.
template <class T>
T if_less(const T& left, const T& right, const T& then, const T& otherwise) {
  return CondExpLt(left, right, then, otherwise);
}

template <class T>
T larger(const T& a, const T& b) {
  return if_less(a, b, b, a);
}

template <class T>
T smaller(const T& a, const T& b) {
  return if_less(a, b, a, b);
}

// Whether a number is zero whatever the parameters are, so that work on it can be skipped.
template <class T>
struct Structure {
  static bool is_zero(const T& /*x*/) { return false; }
};

template <>
struct Structure<double> {
  static bool is_zero(double x) { return x == 0; }
};

template <class T>
T square(const T& x) {
  return x * x;
}

template <class T>
T power(const T& base, const T& exponent) {
  return exp(exponent * log(base));
}

// The cap keeps exp, and the square of it in a derivative, finite.
template <class T>
T logistic(const T& x) {
  return T(1) / (T(1) + exp(smaller(-x, T(200))));
}

}  // namespace gmacs
