// Measured growth of individuals, over one molt or over their time at liberty.
#pragma once

#include <cstddef>
#include <vector>

#include "gmacs/observations/ledger.hpp"

namespace gmacs {

// x where it is above the floor; below, a curve that stays positive and joins it smoothly.
template <class T>
T kept_positive(const T& x, double floor, std::vector<T>& penalties) {
  const T low = smaller(x, T(floor));
  penalties.push_back(T(0.01) * square(low - T(floor)));
  return if_less(x, T(floor), T(floor) / (T(2) - low / T(floor)), x);
}

template <class T>
void enter_increments(Schedules<T>& schedules, const IncrementSeries& series, Ledger<T>& ledger) {
  Term<T>& term = ledger[series.term];
  const Arguments<T> p = schedules.arguments(series.arguments);
  const Data& observed = series.observed;
  const T& multiplier = p["variance_multiplier"];

  for (std::size_t i = 0; i < observed.size(); ++i) {
    T mean = schedules.curve(series.increment).at(i);
    T sd(0);
    if (series.likelihood == "lognormal") {
      sd = sqrt(multiplier * T(square(series.cv.at(i))) + square(p["extra_cv"]));
      term.nll.push_back(normal_nll(log(T(observed[i]) / mean), sd));
    } else if (series.likelihood == "gamma") {
      const T& dispersion = schedules.curve(series.dispersion).at(i);
      const T rate =
          (series.dispersion_is_scale ? T(1) / dispersion : mean / square(dispersion)) / multiplier;
      const T shape = kept_positive(mean * rate, 1e-4, ledger[series.floor_term].nll);
      sd = sqrt(shape) / rate;
      term.nll.push_back(gamma_nll(T(observed[i]), shape, rate));
    } else if (series.likelihood == "robust_normal") {
      // Francis' mixture: growth and measurement error, and outliers that are uniform over the
      // whole range.
      const T& dispersion = schedules.curve(series.dispersion).at(i);
      const T variance = series.dispersion_is_scale
                             ? dispersion * larger(mean + T(series.origins.at(i)), T(1e-6))
                             : square(dispersion * power(T(series.elapsed.at(i)), p["time_power"]));
      const T& outliers = p["outlier_share"];
      mean += p["error_mean"];
      sd = sqrt(multiplier * variance + square(p["error_sd"]));
      const T usual = normal_nll(T(observed[i]) - mean, sd);
      term.nll.push_back(Structure<T>::is_zero(outliers)
                             ? usual
                             : -log((T(1) - outliers) * exp(-usual) + outliers / T(series.range)));
    } else {
      unknown("likelihood", series.likelihood);
    }
    term.predicted.push_back(mean);
    term.sd.push_back(sd);
  }
}

}  // namespace gmacs
