// A curve at every size: a formula, a distribution, given values, or made from other curves.
#pragma once

#include <cstddef>
#include <vector>

#include "gmacs/math/formula.hpp"
#include "gmacs/model/schedules.hpp"
#include "gmacs/processes/size_distributions.hpp"
#include "gmacs/processes/size_functions.hpp"

namespace gmacs {

inline Data midpoints(const Data& breaks) {
  Data middle;
  for (std::size_t i = 1; i < breaks.size(); ++i) middle.push_back((breaks[i - 1] + breaks[i]) / 2);
  return middle;
}

template <class T>
T total(const std::vector<T>& x) {
  T sum(0);
  for (const T& each : x) sum += each;
  return sum;
}

// The density at each size, or the probability in each class: without the tails (truncated), or
// with them in the end classes (accumulated).
template <class T>
std::vector<T> distribution_curve(const Curve& curve, const Arguments<T>& p, const Data& sizes,
                                  const Data& breaks) {
  const bool by_scale = p.has("gamma_scale");
  SizeDistributions<T> distribution(curve.kind, by_scale);
  distribution.choose(p["mean"], p[by_scale ? "gamma_scale" : "sd"]);
  std::vector<T> y;
  if (curve.bins == "density") {
    for (const double size : sizes) y.push_back(distribution.density(size));
    return y;
  }
  for (const double size : breaks) distribution.ask(size);
  std::vector<T> below = distribution.probabilities();
  if (curve.bins == "accumulated") below.front() = T(0), below.back() = T(1);
  for (std::size_t i = 1; i < below.size(); ++i) y.push_back(below[i] - below[i - 1]);
  return y;
}

template <class T>
T scaling_divisor(const Curve& curve, const std::vector<T>& x) {
  if (curve.kind == "scaled_to_sum") return total(x);
  if (curve.kind == "scaled_to_mean") return total(x) / T(static_cast<double>(x.size()));
  if (curve.kind == "scaled_at_class") return x.at(curve.size_class);
  if (curve.kind != "scaled_to_maximum") unknown("curve", curve.kind);
  T most = x.at(0);
  for (const T& each : x) most = larger(most, each);
  return most;
}

template <class T>
std::vector<T> derived_curve(const Curve& curve, const Arguments<T>& p,
                             const std::vector<T>& values,
                             const std::vector<const std::vector<T>*>& parts, const Data& sizes) {
  std::vector<T> y = *parts.front();
  const auto each = [&y](const auto& formula) {
    for (std::size_t i = 0; i < y.size(); ++i) y[i] = formula(i);
  };
  const std::string& kind = curve.kind;
  if (kind == "product") {
    for (std::size_t k = 1; k < parts.size(); ++k)
      each([&](auto i) { return y[i] * parts[k]->at(i); });
  } else if (kind == "products") {  // the sum of the products of pairs of parts
    each([](auto) { return T(0); });
    for (std::size_t k = 0; k < parts.size(); k += 2)
      each([&](auto i) { return y[i] + parts[k]->at(i) * parts.at(k + 1)->at(i); });
  } else if (kind == "exp") {
    each([&](auto i) { return exp(y[i]); });
  } else if (kind == "shifted") {  // each class has the value of the one below
    each([&](auto i) { return i == 0 ? T(0) : (*parts.front())[i - 1]; });
  } else if (kind == "ratio") {
    each([&](auto i) { return y[i] / parts.at(1)->at(i); });
  } else if (kind == "sum") {  // an offset, plus each part times its own value
    each([&, offset = p["offset"]](auto) { return offset; });
    for (std::size_t k = 0; k < parts.size(); ++k) {
      each([&](auto i) { return y[i] + values.at(k) * parts[k]->at(i); });
    }
  } else if (kind == "scaled_by_logistic") {
    each([&](auto i) { return logistic(y[i]); });
  } else if (kind == "first_classes") {  // the first classes have values of their own
    for (std::size_t i = 0; i < values.size(); ++i) y.at(i) = values[i];
  } else if (kind == "limited") {  // zero above a class, which may take what was there
    const auto last = static_cast<std::size_t>(curve.size_class);
    for (std::size_t i = last + 1; i < y.size(); ++i) {
      if (curve.bins == "accumulated") y.at(last) += y[i];
      y[i] = T(0);
    }
  } else if (kind == "lorenzen_maturity") {
    each([&](auto i) { return size_functions::lorenzen(sizes.at(i), p, y[i]); });
  } else {
    const T divisor = scaling_divisor(curve, y);
    each([&](auto i) { return y[i] / divisor; });
  }
  return y;
}

template <class T>
std::vector<T> formula_curve(const Curve& curve, const std::vector<T>& values,
                             const std::vector<const std::vector<T>*>& parts, const Data& sizes) {
  std::vector<std::vector<T>> inputs;
  inputs.emplace_back(sizes.begin(), sizes.end());
  inputs.emplace_back(curve.elapsed.begin(), curve.elapsed.end());
  if (curve.elapsed.empty()) inputs.back().emplace_back(1);
  for (const T& value : values) inputs.push_back({value});
  for (const std::vector<T>* part : parts) inputs.push_back(*part);
  const std::vector<T> y = evaluate_formula(curve.formula, inputs);
  return y.size() == 1 ? std::vector<T>(sizes.size(), y[0]) : y;
}

template <class T>
std::vector<T> evaluate_curve(const Curve& curve, const Arguments<T>& p,
                              const std::vector<T>& values,
                              const std::vector<const std::vector<T>*>& parts, const Data& breaks) {
  const Data middle = midpoints(breaks);
  const Data& sizes = curve.sizes.empty() ? middle : curve.sizes;
  if (curve.kind == "formula") return formula_curve(curve, values, parts, sizes);
  if (!parts.empty()) return derived_curve(curve, p, values, parts, sizes);
  if (curve.kind == "given") return {curve.data.begin(), curve.data.end()};
  if (curve.kind == "free" || curve.kind == "effects") return values;
  if (SizeDistributions<T>::known(curve.kind)) {
    return distribution_curve(curve, p, sizes, breaks);
  }
  const auto function = size_functions::library<T>().find(curve.kind);
  if (function == size_functions::library<T>().end()) unknown("curve", curve.kind);
  std::vector<T> y;
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    const double elapsed = curve.elapsed.empty() ? 1 : curve.elapsed.at(i);
    const At at{sizes[i], elapsed, middle.front(), middle.back(), breaks[1] - breaks[0]};
    y.push_back(function->second(at, p));
  }
  return y;
}

}  // namespace gmacs
