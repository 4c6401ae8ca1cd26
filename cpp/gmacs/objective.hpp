// The whole model: parameters -> schedules -> dynamics -> predictions -> likelihood.
//
// T is any scalar: double, CppAD's AD types, or TMB's Type. V carries numbers at size.
#pragma once

#include <vector>

#include "gmacs/observations/increments.hpp"
#include "gmacs/observations/predictions.hpp"

namespace gmacs {

// Enters every term in the ledger, and returns the population's history.
template <class V, class T = typename V::Scalar>
Trajectory<V> assess(Operands<V>& operands, Ledger<T>& ledger) {
  Schedules<T>& schedules = operands.scalars();
  const Model& model = schedules.model();

  // Survival, movement, growth and recruitment, season by season.
  const SpawnerEffect<V> spawners(schedules);
  Trajectory<V> years = run_dynamics(operands, spawners, true);

  // Catches, indices, compositions, tags and recruitment.
  Predictions<V>(operands, spawners, years, ledger).enter(schedules, ledger);

  // What depends on the parameters alone.
  for (const IncrementSeries& series : model.increments) {
    if (ledger.wants(series.term)) enter_increments(schedules, series, ledger);
  }
  for (const Prior& prior : model.priors) {
    if (prior.kind != "total" && ledger.wants(prior.term)) enter_prior(schedules, prior, ledger);
  }
  return years;
}

// The negative log of likelihood times priors, with each term's weight.
template <class T, class V = Vector<T>>
T objective(const Model& model, const std::vector<T>& parameters) {
  Schedules<T> schedules(model, parameters);
  Operands<V> operands(schedules);
  Ledger<T> ledger(schedules, false);
  assess(operands, ledger);
  return ledger.objective();
}

}  // namespace gmacs
