// Likelihoods that the user wrote. python/gmacs/observations/likelihoods/formulas.py gives their
// inputs in the same order.
#pragma once

#include <algorithm>
#include <cstddef>
#include <set>
#include <string>
#include <vector>

#include "gmacs/math/formula.hpp"
#include "gmacs/observations/ledger.hpp"

namespace gmacs {

// For each row of a series of amounts: a formula of observed, predicted, sd and the row's inputs.
template <class T>
std::vector<T> amount_formula(const AmountSeries& series, const Term<T>& term,
                              Schedules<T>& schedules) {
  std::vector<T> nll;
  for (std::size_t i = 0; i < series.rows.size(); ++i) {
    std::vector<T> inputs{term.observed.at(i), term.predicted.at(i), term.sd.at(i)};
    for (const int input : series.rows[i].inputs) inputs.push_back(schedules.value(input));
    nll.push_back(formula_value(series.formula, inputs));
  }
  return nll;
}

// For one composition: a formula of observed, predicted, the sample size and the row's inputs.
//
// If it does to the prediction only what vector steps can, it is made of them, and costs about as
// much as a built-in likelihood. Otherwise each bin is a scalar on the tape.
template <class V>
class CompositionFormula {
 public:
  using T = typename V::Scalar;

  explicit CompositionFormula(const Formula& formula) : formula_(formula) {
    for (const FormulaStep& step : formula) {
      const auto reads = [&](int operand) -> bool { return of_prediction_.at(operand); };
      of_prediction_.push_back(step.operation == "input" ? step.operands.at(0) == predicted_input
                                                         : std::any_of(step.operands.begin(),
                                                                       step.operands.end(), reads));
      if (of_prediction_.back() && !is_vector_step(step)) in_vector_steps_ = false;
    }
    if (!formula.empty() && !of_prediction_.back()) in_vector_steps_ = false;
  }

  bool by_vectors() const { return !formula_.empty() && in_vector_steps_; }
  bool by_scalars() const { return !formula_.empty() && !in_vector_steps_; }

  V from_vectors(Schedules<T>& schedules, const Composition& row, const V& predicted) const {
    const std::vector<std::vector<T>> inputs = inputs_of(schedules, row);
    std::vector<std::vector<T>> scalars;
    std::vector<V> vectors(formula_.size());
    for (std::size_t k = 0; k < formula_.size(); ++k) {
      const FormulaStep& step = formula_[k];
      scalars.push_back(of_prediction_[k] ? std::vector<T>()
                                          : formulas::step_value(step, inputs, scalars));
      if (!of_prediction_[k]) continue;
      if (step.operation == "input") {
        vectors[k] = predicted.empty() ? V::data(Data(row.observed.size(), 0)) : predicted;
        continue;
      }
      std::vector<V> x;
      x.reserve(step.operands.size());
      for (const int j : step.operands) x.push_back(of_prediction_[j] ? vectors[j] : V(scalars[j]));
      vectors[k] = vector_step(step.operation, x);
    }
    return vectors.back();
  }

  // Once the vector steps have ended.
  T from_scalars(Schedules<T>& schedules, const Composition& row, const V& predicted) const {
    std::vector<std::vector<T>> inputs = inputs_of(schedules, row);
    for (std::size_t k = 0; k < row.observed.size(); ++k) {
      inputs[predicted_input].push_back(predicted[k]);
    }
    return evaluate_formula(formula_, inputs).at(0);
  }

 private:
  static constexpr int predicted_input = 1;

  // With the prediction left empty.
  static std::vector<std::vector<T>> inputs_of(Schedules<T>& schedules, const Composition& row) {
    std::vector<std::vector<T>> inputs;
    inputs.emplace_back(row.observed.begin(), row.observed.end());
    inputs.emplace_back();
    inputs.push_back({schedules.value(row.multiplier) * T(row.sample_size)});
    for (const int input : row.inputs) inputs.push_back({schedules.value(input)});
    return inputs;
  }

  bool is_vector_step(const FormulaStep& step) const {
    static const std::set<std::string> operations{"input",  "add", "subtract", "multiply", "divide",
                                                  "negate", "exp", "log",      "lgamma",   "sum"};
    if (step.operation != "power") return operations.count(step.operation) > 0;
    const FormulaStep& exponent = formula_.at(step.operands.at(1));
    return exponent.operation == "constant" && exponent.constant == 2;
  }

  static V vector_step(const std::string& operation, const std::vector<V>& x) {
    if (operation == "add") return x.at(0) + x.at(1);
    if (operation == "subtract") return x.at(0) - x.at(1);
    if (operation == "multiply") return x.at(0) * x.at(1);
    if (operation == "divide") return x.at(0) / x.at(1);
    if (operation == "negate") return -1.0 * x.at(0);
    if (operation == "power") return x.at(0) * x.at(0);
    if (operation == "exp") return exp_of(x.at(0));
    if (operation == "log") return log_of(x.at(0));
    if (operation == "lgamma") return V::map(Function::log_gamma, x.at(0));
    return sum(x.at(0));
  }

  const Formula& formula_;
  std::vector<bool> of_prediction_;  // for each step, whether it depends on the prediction
  bool in_vector_steps_ = true;
};

}  // namespace gmacs
