// Fishing mortality before the first year, for fleets whose catch is taken as known.
//
// It is to equal the mean F of the first years. Those F's are solved from the catch, so they depend
// on the initial numbers, and so on the F before the first year. With x for its logarithms and g(x)
// for those of the means, Newton's method solves x = g(x). It starts from the means that an
// unfished stock gives, which are too low, and so climbs to the lowest solution.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "gmacs/math/linear_solve.hpp"
#include "gmacs/processes/survival.hpp"

namespace gmacs {

template <class T>
struct EarlyFishing {
  std::vector<T> rates;
  T mismatch{0};  // the sum of (g(x) - x)^2: zero unless no earlier F fits the catch
};

// Newton's step (I - dg/dx)^-1 (g(x) - x), with each element shortened to less than one.
template <class T, class LogMeans>
std::vector<T> towards_own_means(const std::vector<T>& x, LogMeans& log_means) {
  constexpr double nudge = 1e-4;
  // g rises as fast as x where more fishing gives no more catch, and the step would be infinite.
  constexpr double highest_slope = 0.97;
  const std::size_t count = x.size();
  const std::vector<T> now = log_means(x);
  std::vector<T> matrix(count * count);
  std::vector<T> row_sums(count, T(0));
  for (std::size_t j = 0; j < count; ++j) {
    std::vector<T> nudged = x;
    nudged[j] += T(nudge);
    const std::vector<T> then = log_means(nudged);
    for (std::size_t i = 0; i < count; ++i) {
      matrix[i * count + j] = (then[i] - now[i]) / T(nudge);
      row_sums[i] += matrix[i * count + j];
    }
  }
  const Vector<T> damping = restraint(Vector<T>(std::move(row_sums)), highest_slope);
  std::vector<T> misses(count);
  for (std::size_t i = 0; i < count; ++i) {
    misses[i] = now[i] - x[i];
    for (std::size_t j = 0; j < count; ++j) {
      matrix[i * count + j] = T(i == j ? 1 : 0) - damping[i] * matrix[i * count + j];
    }
  }
  std::vector<T> steps = solve_dominant(std::move(matrix), std::move(misses));
  for (T& step : steps) step /= sqrt(T(1) + square(step));
  return steps;
}

// `mean_rates` gives the first years' mean F's from the F's before the first year.
template <class T, class MeanRates>
EarlyFishing<T> solve_early_fishing(const Initial& initial, MeanRates mean_rates) {
  const auto exps = [](std::vector<T> x) {
    for (T& each : x) each = exp(each);
    return x;
  };
  const auto logs = [](std::vector<T> x) {
    for (T& each : x) each = log(each);
    return x;
  };
  const auto log_means = [&](const std::vector<T>& x) { return logs(mean_rates(exps(x))); };

  std::vector<T> x = logs(mean_rates(std::vector<T>(initial.solved.size(), T(0))));
  for (int iteration = 0; iteration < initial.iterations; ++iteration) {
    const std::vector<T> steps = towards_own_means(x, log_means);
    for (std::size_t k = 0; k < x.size(); ++k) x[k] += steps[k];
  }
  EarlyFishing<T> found{exps(x)};
  const std::vector<T> means = log_means(x);
  for (std::size_t k = 0; k < x.size(); ++k) found.mismatch += square(means[k] - x[k]);
  return found;
}

}  // namespace gmacs
