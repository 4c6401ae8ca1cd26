// Comparisons and choices that are safe with whatever a user's formula gives them.
//
// Unlike `if_less`, they allow a constant condition with branches that depend on parameters. A
// truth is 1 or 0, and is not a number (NaN) if what was compared is not, so that no fault is
// hidden.
#pragma once

#include <cstdlib>
#include <limits>
#include <optional>

#include "gmacs/math/scalar.hpp"

namespace gmacs {

// NOLINTBEGIN(readability-identifier-naming): as CondExpLt
inline double CondExpLe(double left, double right, double then, double otherwise) {
  return left <= right ? then : otherwise;
}

inline double CondExpEq(double left, double right, double then, double otherwise) {
  return left == right ? then : otherwise;
}
// NOLINTEND(readability-identifier-naming)

namespace branches {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

// Whether x is the same at all parameters. A comparison of x is a constant only if x is.
template <class T>
bool is_constant(const T& x) {
  return Structure<T>::is_zero(CondExpLt(x, x, T(1), T(0)));
}

template <class T>
T if_equals(const T& x, double number, const T& then, const T& otherwise) {
  if (is_constant(x)) return Structure<T>::is_zero(x - T(number)) ? then : otherwise;
  return CondExpEq(x, T(number), then, otherwise);
}

template <class T>
T less(const T& a, const T& b) {
  return CondExpLt(a, b, T(1), CondExpLe(b, a, T(0), T(not_a_number)));
}

template <class T>
T select(const T& truth, const T& then, const T& otherwise) {
  return if_equals(truth, 1, then, if_equals(truth, 0, otherwise, T(not_a_number)));
}

// What a branch reads in place of x: x if the branch is taken, and a constant if not. A NaN or an
// infinity in a branch that is not taken then has no path to any derivative.
template <class T>
T shield(const T& taken, const T& x) {
  return is_constant(x) ? x : if_equals(taken, 1, x, T(1));
}

// At a tie each has half of the slope. The mean also passes on a NaN in either.
template <class T>
T maximum(const T& a, const T& b) {
  return if_less(a, b, b, if_less(b, a, a, T(0.5) * a + T(0.5) * b));
}

// The value of a constant whole number from -1024 to 1023, by bisection: a general scalar can be
// compared, but not converted.
template <class T>
std::optional<int> whole_number(const T& x) {
  if (!is_constant(x)) return std::nullopt;
  int floor = -1024;
  for (int stride = 1024; stride > 0; stride /= 2) {
    if (Structure<T>::is_zero(less(x, T(floor + stride)))) floor += stride;
  }
  if (!Structure<T>::is_zero(x - T(floor))) return std::nullopt;
  return floor;
}

// base ^ exponent. A constant whole exponent multiplies, so that any base has exact derivatives.
// Otherwise a negative base gives NaN, and a base of zero gives 0, 1 or infinity with no slope.
template <class T>
T raised(const T& base, const T& exponent) {
  if (const std::optional<int> whole = whole_number(exponent)) {
    T product(1);
    T factor = base;
    for (int bits = std::abs(*whole); bits > 0; bits /= 2) {
      if (bits % 2 == 1) product = product * factor;
      if (bits > 1) factor = factor * factor;
    }
    return *whole < 0 ? T(1) / product : product;
  }
  const T infinity(std::numeric_limits<double>::infinity());
  const T of_zero = if_equals(exponent, 0, T(1), select(less(T(0), exponent), T(0), infinity));
  return if_equals(base, 0, of_zero, power(if_equals(base, 0, T(1), base), exponent));
}

}  // namespace branches
}  // namespace gmacs
