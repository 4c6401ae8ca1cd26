// Built-in functions of size. Any of them can serve any process.
#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include "gmacs/processes/arguments.hpp"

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

// 1 / (1 + exp(-ln 19 (size - size_50) / (size_95 - size_50))): 0.5 at size_50, 0.95 at size_95.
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

// Stock Synthesis' size selectivity pattern 24: two half normals on either side of a plateau.
template <class T>
T double_normal(const At& at, const Arguments<T>& p) {
  const T& peak = p["peak"];
  const T start = peak + T(at.width);
  const T end = start + (T(0.99 * at.largest) - start) * logistic(p["logit_top"]);
  const auto side = [&](const T& top, const T& log_width, double edge, const T& logit_edge) {
    const T at_edge = exp(-square(T(edge) - top) / exp(log_width));
    const T here = exp(-square(T(at.size) - top) / exp(log_width));
    return T(1) + (logistic(logit_edge) - T(1)) * (T(1) - here) / (T(1) - at_edge);
  };
  // A smooth step from zero to one at `top`, as steep as Stock Synthesis makes it.
  const auto beyond = [&](const T& top) {
    const T distance = T(at.size) - top;
    return logistic(T(20) * distance / (T(1) + larger(distance, -distance)));
  };
  const T ascending = side(peak, p["log_ascending"], at.smallest, p["logit_first"]);
  const T descending = side(end, p["log_descending"], at.largest, p["logit_last"]);
  const T plateau = T(1) - beyond(end) + descending * beyond(end);
  return ascending * (T(1) - beyond(peak)) + beyond(peak) * plateau;
}

// Straight lines through (knot, value) pairs, level beyond the ends.
template <class T>
T broken_stick(const At& at, const Arguments<T>& p) {
  const std::vector<T> knots = p.list("knots");
  const std::vector<T> values = p.list("values");
  T value = values.at(0);
  for (std::size_t k = 1; k < knots.size(); ++k) {
    const T along = (T(at.size) - knots[k - 1]) / (knots[k] - knots[k - 1]);
    value += (values.at(k) - values[k - 1]) * smaller(larger(along, T(0)), T(1));
  }
  return value;
}

template <class T>
T polynomial(const At& at, const Arguments<T>& p) {
  const std::vector<T> coefficients = p.list("coefficients");
  T value(0);
  for (std::size_t k = coefficients.size(); k-- > 0;) value = value * T(at.size) + coefficients[k];
  return value;
}

// Juvenile mortality, a power of size up to the size at first maturity, gives way to the mature
// rate as `matured` goes from zero to one.
template <class T>
T lorenzen(double size, const Arguments<T>& p, const T& matured) {
  const T relative_size = smaller(T(size) / p["first_maturity"], T(1));
  const T young = p["juvenile"] * power(relative_size, p["exponent"]);
  return young + (p["mature"] - young) * matured;
}

// Francis' form of Schnute's curve: two sizes, their yearly increments, and a curvature.
template <class T>
T francis_increment(const At& at, const Arguments<T>& p) {
  const T& b = p["curvature"];
  const T small = power(p["small"], b);
  const T large = power(p["large"], b);
  const T small_after = power(p["small"] + p["small_increment"], b);
  const T large_after = power(p["large"] + p["large_increment"], b);
  const T remaining = power((large_after - small_after) / (large - small), T(at.elapsed));
  const T limit =
      (large * small_after - small * large_after) / (small_after - small + large - large_after);
  const T after = power(T(at.size), b) * remaining + limit * (T(1) - remaining);
  return power(after, T(1) / b) - T(at.size);
}

// Two logistic curves, of which the first has a share.
template <class T>
T stacked_logistic(const At& at, const Arguments<T>& p) {
  const T first = logistic((T(at.size) - p["size_50"]) / p["spread"]);
  const T second = logistic((T(at.size) - p["second_size_50"]) / p["second_spread"]);
  return p["share"] * first + (T(1) - p["share"]) * second;
}

// The increment where size after a molt is a power of size, through two points.
template <class T>
T two_point_power_growth(const At& at, const Arguments<T>& p) {
  const T exponent = log(p["large_after"] / p["small_after"]) / log(p["large"] / p["small"]);
  return p["small_after"] * power(T(at.size) / p["small"], exponent) - T(at.size);
}

// The Tanner crab model's sizes of recruits: a gamma density above the smallest size, not scaled.
template <class T>
T tanner_gamma(const At& at, const Arguments<T>& p) {
  const double above = at.size - at.smallest + at.width / 2;
  const T shape = p["mean"] / square(p["gamma_scale"]);
  return exp((shape - T(1)) * T(std::log(above)) - T(above) / p["gamma_scale"]);
}

template <class T>
using SizeFunction = T (*)(const At&, const Arguments<T>&);

// python/gmacs/spec/size_functions.py lists the same functions and arguments.
template <class T>
const std::map<std::string, SizeFunction<T>>& library() {
  using P = const Arguments<T>&;
  static const std::map<std::string, SizeFunction<T>> table{
      {"constant", [](const At&, P p) -> T { return p["value"]; }},
      {"logistic",
       [](const At& at, P p) -> T { return rising(at.size, p["size_50"], p["size_95"]); }},
      {"inverse_logistic",
       [](const At& at, P p) -> T {
         return rising(at.size, p["size_50"], T(2) * p["size_50"] - p["size_95"]);
       }},
      {"logistic_spread",
       [](const At& at, P p) -> T { return logistic((T(at.size) - p["size_50"]) / p["spread"]); }},
      {"logistic_cv",
       [](const At& at, P p) -> T {
         return logistic((T(at.size) / p["size_50"] - T(1)) / p["cv"]);
       }},
      {"inverse_logistic_cv",
       [](const At& at, P p) -> T {
         return logistic((T(1) - T(at.size) / p["size_50"]) / p["cv"]);
       }},
      {"inverse_logistic_slope",
       [](const At& at, P p) -> T { return logistic(p["slope"] * (p["size_50"] - T(at.size))); }},
      {"anchored_logistic",  // 0.999 in the last class
       [](const At& at, P p) -> T {
         return logistic(p["slope"] * T(at.size - at.largest) + T(std::log(999.0)));
       }},
      {"stacked_logistic", stacked_logistic<T>},
      {"ascending_normal",
       [](const At& at, P p) -> T { return limb(at.size, p["peak"], p["ascending_width"], 1); }},
      {"dome",
       [](const At& at, P p) -> T {
         return limb(at.size, p["peak"], p["ascending_width"], 1) *
                limb(at.size, p["peak"], p["descending_width"], -1);
       }},
      {"flat_dome",
       [](const At& at, P p) -> T {
         return limb(at.size, p["peak"], p["ascending_width"], 1) *
                limb(at.size, p["second_peak"], p["descending_width"], -1);
       }},
      {"plateau_dome",
       [](const At& at, P p) -> T {
         const T second_peak = p["peak"] + p["share"] * (p["max_size"] - p["peak"]);
         return limb(at.size, p["peak"], p["ascending_width"], 1) *
                limb(at.size, second_peak, p["descending_width"], -1);
       }},
      {"double_normal", double_normal<T>},
      {"broken_stick", broken_stick<T>},
      {"size_range",
       [](const At& at, P p) -> T {
         const T size(at.size);
         return if_less(size, p["min_size"], T(0), if_less(p["max_size"], size, T(0), T(1)));
       }},
      {"allometric",
       [](const At& at, P p) -> T { return p["coefficient"] * power(T(at.size), p["exponent"]); }},
      {"linear", [](const At& at, P p) -> T { return p["intercept"] + p["slope"] * T(at.size); }},
      {"linear_decline",
       [](const At& at, P p) -> T { return p["intercept"] - p["slope"] * T(at.size); }},
      {"polynomial", polynomial<T>},
      {"exp_polynomial", [](const At& at, P p) -> T { return exp(polynomial(at, p)); }},
      {"lorenzen",
       [](const At& at, P p) -> T {
         return lorenzen(at.size, p, rising(at.size, p["size_50"], p["size_95"]));
       }},
      {"von_bertalanffy",
       [](const At& at, P p) -> T {
         return (p["asymptotic_size"] - T(at.size)) * (T(1) - exp(-p["rate"] * T(at.elapsed)));
       }},
      {"francis", francis_increment<T>},
      {"power_growth",
       [](const At& at, P p) -> T {
         return exp(p["log_coefficient"] + p["exponent"] * T(std::log(at.size))) - T(at.size);
       }},
      {"two_point_power_growth", two_point_power_growth<T>},
      {"tanner_gamma", tanner_gamma<T>},
  };
  return table;
}

}  // namespace size_functions
}  // namespace gmacs
