// Observations that are one number each: catches, indices of abundance and mortality rates.
#pragma once

#include <cstddef>
#include <vector>

#include "gmacs/observations/formula_likelihoods.hpp"
#include "gmacs/observations/ledger.hpp"
#include "gmacs/observations/sampling.hpp"

namespace gmacs {

template <class V>
class AmountLikelihood {
 public:
  using T = typename V::Scalar;

  AmountLikelihood(Operands<V>& operands, const Trajectory<V>& years, const AmountSeries& series)
      : series_(series), on_logs_(series.likelihood != "normal") {
    for (const Amount& row : series.rows) {
      const auto [amount, exposure] = sampled_total(operands, years, row.sample);
      amounts_.push_back(amount);
      exposures_.push_back(series.infer_from_effort && row.effort > 0 ? exposure : V());
    }
  }

  void needs(std::vector<V*>& wanted, bool /*reporting*/) {
    for (V& amount : amounts_) wanted.push_back(&amount);
    for (V& exposure : exposures_) wanted.push_back(&exposure);
  }

  void enter(Schedules<T>& schedules, Ledger<T>& ledger) const {
    Term<T>& term = ledger[series_.term];
    std::vector<T> variance;
    for (std::size_t i = 0; i < amounts_.size(); ++i) {
      const Amount& row = series_.rows[i];
      const T amount = amounts_[i][0];
      term.catchability.push_back(schedules.value_or(row.catchability, 1));
      term.predicted.push_back(
          term.catchability[i] *
          (row.power == none ? amount : power(amount, schedules.value(row.power))));
      term.observed.push_back(T(row.observed));
      variance.push_back(schedules.value_or(row.variance_multiplier, 1) * T(row.variance) +
                         schedules.value_or(row.added_variance, 0));
    }
    if (series_.infer_from_effort) infer_from_effort(term);
    T scale = best_scales(term, variance);
    const T integral = series_.integrate_analytic ? integrate_scales(variance, scale) : T(0);
    for (std::size_t i = 0; i < amounts_.size(); ++i) {
      term.sd.push_back(sqrt(scale * variance[i]));
      if (series_.formula.empty()) term.nll.push_back(nll(residual(term, i), term.sd[i]));
    }
    if (!series_.formula.empty()) term.nll = amount_formula(series_, term, schedules);
    if (!series_.integrate_analytic) return;
    for (T& each : term.nll) each += integral / T(static_cast<double>(amounts_.size()));
  }

 private:
  T residual(const Term<T>& term, std::size_t i) const {
    return on_logs_ ? log(term.observed[i] / term.predicted[i])
                    : term.observed[i] - term.predicted[i];
  }

  // Sets the analytic catchability, and gives the analytic multiplier of the variances. Student's
  // t has no closed form, so its outliers are weighted down for a fixed number of passes.
  T best_scales(Term<T>& term, const std::vector<T>& variance) const {
    T scale(1);
    if (variance.empty() || !(series_.analytic_catchability || series_.analytic_variance))
      return scale;
    const int passes = series_.likelihood == "student_t" ? 60 : 1;
    const T freedom(series_.degrees_of_freedom);
    std::vector<T> widened = variance;
    for (int pass = 0; pass < passes; ++pass) {
      for (std::size_t i = 0; pass > 0 && i < variance.size(); ++i) {
        widened[i] = (freedom * variance[i] + square(residual(term, i)) / scale) / (freedom + T(1));
      }
      if (series_.analytic_catchability) scale_to_fit(term, widened);
      if (!series_.analytic_variance) continue;
      T squares(0);
      T count(0);
      for (std::size_t i = 0; i < variance.size(); ++i) {
        squares += square(residual(term, i)) / widened[i];
        count += variance[i] / widened[i];
      }
      scale = squares / count;
    }
    return scale;
  }

  // What the series' term gains when log catchability and the log of the variances' multiplier are
  // integrated out under flat priors. An analytic catchability uses up a degree of freedom, so
  // `scale` rises from squares / n to squares / (n - 1).
  T integrate_scales(const std::vector<T>& variance, T& scale) const {
    T gain(0);
    if (variance.empty()) return gain;
    const auto count = static_cast<double>(variance.size());
    if (series_.analytic_variance) {
      const double half_freedom = (count - (series_.analytic_catchability ? 1 : 0)) / 2;
      scale *= T(count / (2 * half_freedom));
      gain += T(half_freedom * (std::log(half_freedom) - 1) - special::log_gamma(half_freedom));
    }
    if (series_.analytic_catchability) {
      T precision(0);  // of log catchability
      for (const T& each : variance) precision += T(1) / (scale * each);
      gain += T(0.5) * log(precision) - T(log_root_two_pi);
    }
    return gain;
  }

  T nll(const T& residual, const T& sd) const {
    const T omitted(series_.normalised ? 0 : log_root_two_pi);
    if (series_.likelihood == "student_t") {
      return student_nll(residual, sd, series_.degrees_of_freedom) - omitted;
    }
    if (on_logs_ && series_.likelihood != "lognormal") unknown("likelihood", series_.likelihood);
    return normal_nll(residual, sd) - omitted;
  }

  // Years with catch and effort give the mean fishing mortality for each unit of effort. In years
  // with effort alone, the catch that it would have taken stands in for an observation.
  void infer_from_effort(Term<T>& term) const {
    T log_catchability(0);
    double years = 0;
    for (std::size_t i = 0; i < amounts_.size(); ++i) {
      const Amount& row = series_.rows[i];
      if (row.observed <= 0 || row.effort <= 0) continue;
      log_catchability += log(amounts_[i][0] / (T(row.effort) * exposures_[i][0]));
      years += 1;
    }
    const T catchability = years == 0 ? T(1) : exp(log_catchability / T(years));
    term.catchability.assign(amounts_.size(), catchability);
    for (std::size_t i = 0; i < amounts_.size(); ++i) {
      const Amount& row = series_.rows[i];
      if (row.observed <= 0) term.observed[i] = catchability * T(row.effort) * exposures_[i][0];
    }
  }

  // The catchability that minimises the weighted squares of the residuals.
  void scale_to_fit(Term<T>& term, const std::vector<T>& variance) const {
    T above(0);
    T below(0);
    for (std::size_t i = 0; i < variance.size(); ++i) {
      const T& seen = term.observed[i];
      const T& expected = term.predicted[i];
      above += (on_logs_ ? log(seen / expected) : seen * expected) / variance[i];
      below += (on_logs_ ? T(1) : square(expected)) / variance[i];
    }
    const T scale = on_logs_ ? exp(above / below) : above / below;
    for (T& each : term.predicted) each *= scale;
    for (T& each : term.catchability) each *= scale;
  }

  const AmountSeries& series_;
  bool on_logs_;
  std::vector<V> amounts_;
  std::vector<V> exposures_;
};

}  // namespace gmacs
