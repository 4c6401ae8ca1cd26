// Functions of size given by a formula. Any of them can serve any process.
#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include "gmacs/math/scalar.hpp"

namespace gmacs {

// One size at which a function is wanted, and the range of the model's classes.
struct At {
  double size = 0;
  double elapsed = 1;  // years, for growth increments
  double smallest = 0;
  double largest = 0;
  double width = 0;  // of the first class
};

namespace size_functions {

template <class T>
using Arguments = const std::vector<T>&;

// 0.5 at size_50 and 0.95 at size_95.
template <class T>
T rising(double size, const T& size_50, const T& size_95) {
  return logistic(T(std::log(19.0)) * (T(size) - size_50) / (size_95 - size_50));
}

// A normal curve on one side of its peak (direction 1: below it), joined smoothly to one.
template <class T>
T limb(double size, const T& peak, const T& width, double direction) {
  const T distance = T(direction) * (peak - T(size));
  const T bell = exp(T(-0.5) * square(distance / width));
  return logistic(T(5) * distance) * bell + logistic(T(-5) * distance);
}

// Stock Synthesis' pattern 24: peak, logit of the plateau's width, log of the ascending and
// descending widths, logit of the first and last values.
template <class T>
T double_normal(const At& at, Arguments<T> p) {
  const T& peak = p.at(0);
  const T start = peak + T(at.width);
  const T end = start + (T(0.99 * at.largest) - start) * logistic(p.at(1));
  const auto side = [&](const T& top, const T& log_width, double edge, const T& logit_edge) {
    const T at_edge = exp(-square(T(edge) - top) / exp(log_width));
    const T here = exp(-square(T(at.size) - top) / exp(log_width));
    return T(1) + (logistic(logit_edge) - T(1)) * (T(1) - here) / (T(1) - at_edge);
  };
  const auto beyond = [&](const T& top) {
    const T distance = T(at.size) - top;
    return logistic(T(20) * distance / (T(1) + larger(distance, -distance)));
  };
  const T plateau = T(1) - beyond(end) + side(end, p.at(3), at.largest, p.at(5)) * beyond(end);
  return side(peak, p.at(2), at.smallest, p.at(4)) * (T(1) - beyond(peak)) + beyond(peak) * plateau;
}

// Straight lines through (knot, value) pairs, level beyond the ends. Knots come first.
template <class T>
T broken_stick(const At& at, Arguments<T> p) {
  const std::size_t knots = p.size() / 2;
  T value = p.at(knots);
  for (std::size_t k = 1; k < knots; ++k) {
    const T along = (T(at.size) - p[k - 1]) / (p[k] - p[k - 1]);
    value += (p[knots + k] - p[knots + k - 1]) * smaller(larger(along, T(0)), T(1));
  }
  return value;
}

template <class T>
T polynomial(const At& at, Arguments<T> p) {
  T value(0);
  for (std::size_t k = p.size(); k-- > 0;) value = value * T(at.size) + p[k];
  return value;
}

// Juvenile mortality, a power of size up to the size at first maturity, gives way to the mature
// rate as `matured` goes from zero to one.
template <class T>
T lorenzen(double size, Arguments<T> p, const T& matured) {
  const T young = p.at(0) * power(smaller(T(size) / p.at(3), T(1)), p.at(2));
  return young + (p.at(1) - young) * matured;
}

// Francis' form of Schnute's curve: two sizes, their yearly increments, and a curvature.
template <class T>
T francis_increment(const At& at, Arguments<T> p) {
  const T& b = p.at(4);
  const T small = power(p[0], b);
  const T large = power(p[1], b);
  const T small_after = power(p[0] + p[2], b);
  const T large_after = power(p[1] + p[3], b);
  const T remaining = power((large_after - small_after) / (large - small), T(at.elapsed));
  const T limit =
      (large * small_after - small * large_after) / (small_after - small + large - large_after);
  const T after = power(T(at.size), b) * remaining + limit * (T(1) - remaining);
  return power(after, T(1) / b) - T(at.size);
}

template <class T>
using Formula = T (*)(const At&, Arguments<T>);

// Arguments are in the order that python/gmacs/spec/size_functions.py lists them.
template <class T>
const std::map<std::string, Formula<T>>& formulas() {
  using P = Arguments<T>;
  static const std::map<std::string, Formula<T>> table{
      {"constant", [](const At&, P p) -> T { return p.at(0); }},
      {"logistic", [](const At& at, P p) -> T { return rising(at.size, p.at(0), p.at(1)); }},
      {"inverse_logistic",
       [](const At& at, P p) -> T { return rising(at.size, p.at(0), T(2) * p.at(0) - p.at(1)); }},
      {"logistic_spread",
       [](const At& at, P p) -> T { return logistic((T(at.size) - p.at(0)) / p.at(1)); }},
      {"logistic_cv",
       [](const At& at, P p) -> T { return logistic((T(at.size) / p.at(0) - T(1)) / p.at(1)); }},
      {"inverse_logistic_cv",
       [](const At& at, P p) -> T { return logistic((T(1) - T(at.size) / p.at(0)) / p.at(1)); }},
      {"inverse_logistic_slope",
       [](const At& at, P p) -> T { return logistic(p.at(1) * (p.at(0) - T(at.size))); }},
      {"anchored_logistic",
       [](const At& at, P p) -> T {
         return logistic(p.at(0) * T(at.size - at.largest) + T(std::log(999.0)));
       }},
      {"stacked_logistic",
       [](const At& at, P p) -> T {
         return p.at(0) * logistic((T(at.size) - p.at(1)) / p.at(2)) +
                (T(1) - p.at(0)) * logistic((T(at.size) - p.at(3)) / p.at(4));
       }},
      {"ascending_normal",
       [](const At& at, P p) -> T { return limb(at.size, p.at(1), p.at(0), 1); }},
      {"dome",
       [](const At& at, P p) -> T {
         return limb(at.size, p.at(1), p.at(0), 1) * limb(at.size, p.at(1), p.at(2), -1);
       }},
      {"flat_dome",
       [](const At& at, P p) -> T {
         return limb(at.size, p.at(1), p.at(0), 1) * limb(at.size, p.at(3), p.at(2), -1);
       }},
      {"double_normal", double_normal<T>},
      {"broken_stick", broken_stick<T>},
      {"size_range",
       [](const At& at, P p) -> T {
         const T size(at.size);
         return if_less(size, p.at(0), T(0), if_less(p.at(1), size, T(0), T(1)));
       }},
      {"allometric", [](const At& at, P p) -> T { return p.at(0) * power(T(at.size), p.at(1)); }},
      {"linear", [](const At& at, P p) -> T { return p.at(0) + p.at(1) * T(at.size); }},
      {"linear_decline", [](const At& at, P p) -> T { return p.at(0) - p.at(1) * T(at.size); }},
      {"polynomial", polynomial<T>},
      {"exp_polynomial", [](const At& at, P p) -> T { return exp(polynomial(at, p)); }},
      {"lorenzen",
       [](const At& at, P p) -> T {
         return lorenzen(at.size, p, rising(at.size, p.at(4), p.at(5)));
       }},
      {"von_bertalanffy",
       [](const At& at, P p) -> T {
         return (p.at(0) - T(at.size)) * (T(1) - exp(-p.at(1) * T(at.elapsed)));
       }},
      {"francis", francis_increment<T>},
      {"power_growth",
       [](const At& at, P p) -> T {
         return exp(p.at(0) + p.at(1) * T(std::log(at.size))) - T(at.size);
       }},
      {"two_point_power_growth",
       [](const At& at, P p) -> T {
         const T exponent = log(p.at(3) / p.at(1)) / log(p.at(2) / p.at(0));
         return p.at(1) * power(T(at.size) / p.at(0), exponent) - T(at.size);
       }},
      {"tanner_gamma",
       [](const At& at, P p) -> T {
         const double above = at.size - at.smallest + at.width / 2;
         const T shape = p.at(0) / square(p.at(1));
         return exp((shape - T(1)) * T(std::log(above)) - T(above) / p.at(1));
       }},
  };
  return table;
}

}  // namespace size_functions
}  // namespace gmacs
