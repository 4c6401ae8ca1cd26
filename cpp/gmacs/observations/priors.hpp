// Priors, penalties, and the densities of deviations.
#pragma once

#include <cstddef>
#include <vector>

#include "gmacs/observations/ledger.hpp"
#include "gmacs/processes/dynamics.hpp"

namespace gmacs {

template <class T>
T prior_nll(const std::string& kind, const std::vector<T>& x, std::size_t i,
            const Arguments<T>& p) {
  if (kind == "normal") return normal_nll(x[i] - p["mean"], p["sd"]);
  if (kind == "lognormal") return normal_nll(log(x[i] / p["median"]), p["sd"]) + log(x[i]);
  if (kind == "gamma") return gamma_nll(x[i], p["shape"], p["rate"]);
  if (kind == "beta") return beta_nll(x[i], p["a"], p["b"]);
  if (kind == "value") return x[i];
  if (kind == "squares") return square(x[i]);
  if (kind == "negative_squares") return square(smaller(x[i], T(0)));
  if (kind != "ar1") unknown("prior", kind);
  // A stationary process: sd is that of each value, not of the steps between them.
  if (i == 0) return normal_nll(x[i], p["sd"]);
  const T& correlation = p["correlation"];
  return normal_nll(x[i] - correlation * x[i - 1], p["sd"] * sqrt(T(1) - square(correlation)));
}

template <class T>
void enter_prior(Schedules<T>& schedules, const Prior& prior, Ledger<T>& ledger) {
  if (prior.kind == "formula") {
    ledger[prior.term].nll =
        evaluate_formula(prior.formula, schedules.arguments(prior.arguments).lists());
    return;
  }
  std::vector<T> x =
      prior.curve == none ? schedules.values(prior.values) : schedules.curve(prior.curve);
  if (prior.of_log) {
    for (T& each : x) each = log(each);
  }
  for (int order = 0; order < prior.differences && !x.empty(); ++order) {
    for (std::size_t i = 0; i + 1 < x.size(); ++i) x[i] = x[i + 1] - x[i];
    x.pop_back();
  }
  const Arguments<T> arguments = schedules.arguments(prior.arguments);
  for (std::size_t i = 0; i < x.size(); ++i) {
    ledger[prior.term].nll.push_back(prior_nll(prior.kind, x, i, arguments));
  }
}

// A prior of the kind "total": the sum of a curve's elements. It is found by vector steps, and
// serves for the squares in the density of effects by size and year.
template <class V>
class CurveTotal {
 public:
  using T = typename V::Scalar;

  CurveTotal(Operands<V>& operands, const Prior& prior)
      : term_(prior.term),
        total_(dot(operands.curve(prior.curve), V::data(Data(operands.model().classes(), 1.0)))) {}

  void needs(std::vector<V*>& wanted, bool /*reporting*/) { wanted.push_back(&total_); }
  void enter(Schedules<T>& /*schedules*/, Ledger<T>& ledger) const {
    ledger[term_].nll.push_back(total_[0]);
  }

 private:
  int term_;
  V total_;
};

// Log recruitment about a weighted mean of what is expected and what came the year before.
template <class V>
class RecruitmentLikelihood {
 public:
  using T = typename V::Scalar;

  RecruitmentLikelihood(const SpawnerEffect<V>& spawners, const Trajectory<V>& years,
                        const RecruitmentPenalty& penalty)
      : penalty_(penalty) {
    for (const RecruitmentResidual& row : penalty.rows) {
      effects_.push_back(row.from_spawners ? log_of(spawners(years, row.year, 0)) : V());
    }
  }

  void needs(std::vector<V*>& wanted, bool /*reporting*/) {
    for (V& effect : effects_) wanted.push_back(&effect);
  }

  void enter(Schedules<T>& schedules, Ledger<T>& ledger) const {
    Term<T>& term = ledger[penalty_.term];
    const T& sd = schedules.value(penalty_.sd);
    for (std::size_t i = 0; i < effects_.size(); ++i) {
      const RecruitmentResidual& row = penalty_.rows[i];
      T expected = schedules.value(row.log_expected) + effects_[i][0];
      if (row.log_previous != none) {
        expected +=
            schedules.value(penalty_.correlation) * (schedules.value(row.log_previous) - expected);
      }
      term.observed.push_back(schedules.value(row.log_recruits));
      term.predicted.push_back(expected - T(row.bias_adjustment / 2) * square(sd));
      term.sd.push_back(sd);
      term.nll.push_back(normal_nll(term.observed[i] - term.predicted[i], sd));
    }
  }

 private:
  const RecruitmentPenalty& penalty_;
  std::vector<V> effects_;
};

}  // namespace gmacs
