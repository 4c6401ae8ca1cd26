// Size compositions: parts are put on their own bins, joined, and scaled to sum to one.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "gmacs/observations/composition_likelihoods.hpp"
#include "gmacs/observations/formula_likelihoods.hpp"
#include "gmacs/observations/ledger.hpp"
#include "gmacs/observations/sampling.hpp"

namespace gmacs {

template <class V>
V predicted_proportions(Operands<V>& operands, const Trajectory<V>& years, const Composition& row) {
  std::vector<std::pair<V, const Pooling*>> parts;
  for (const CompositionPart& part : row.parts) {
    const V numbers = sampled_at_size(operands, years, part.sample);
    parts.emplace_back(part.scale == none ? numbers : operands.value(part.scale) * numbers,
                       &part.bins);
  }
  const bool as_it_is = parts.size() == 1 && parts[0].second->sources.empty();
  const V numbers = as_it_is ? parts[0].first : V::pool(parts, row.observed.size());
  require(numbers.empty() || numbers.size() == row.observed.size(),
          "a composition has the wrong bins");
  return numbers / sum(numbers);
}

template <class V>
class CompositionLikelihood {
 public:
  using T = typename V::Scalar;

  CompositionLikelihood(Operands<V>& operands, const Trajectory<V>& years,
                        const CompositionSeries& series)
      : series_(series), formula_(series.formula) {
    const auto likelihood =
        composition_likelihoods::named<V>(series.formula.empty() ? series.likelihood : "none");
    for (const Composition& row : series.rows) {
      predicted_.push_back(predicted_proportions(operands, years, row));
      const Proportions<V> proportions{row.observed,
                                       predicted_.back(),
                                       row.sample_size,
                                       operands.scalars().value(row.multiplier),
                                       operands.scalars().value(row.floor),
                                       operands.scalars().value_or(row.sharpness, 1),
                                       series.bias_correction,
                                       operands.scalars().value_or(row.correlation, 0),
                                       row.neighbours};
      losses_.push_back(row.sample_size > 0 ? likelihood(proportions)
                                            : CompositionLoss<V>{T(0), {}, {}});
      if (formula_.by_vectors() && row.sample_size > 0)
        losses_.back().varying = formula_.from_vectors(operands.scalars(), row, predicted_.back());
    }
  }

  void needs(std::vector<V*>& wanted, bool reporting) {
    for (std::size_t i = 0; i < losses_.size(); ++i) {
      wanted.insert(wanted.end(), {&losses_[i].varying, &losses_[i].squares, &losses_[i].bias});
      if (reporting || formula_.by_scalars()) wanted.push_back(&predicted_[i]);
    }
  }

  void enter(Schedules<T>& schedules, Ledger<T>& ledger) const {
    const T best = series_.analytic_variance ? best_precision() : T(1);
    Term<T>& term = ledger[series_.term];
    for (std::size_t i = 0; i < losses_.size(); ++i) {
      const Composition& row = series_.rows[i];
      const CompositionLoss<V>& loss = losses_[i];
      const T precision = series_.analytic_variance ? best : schedules.value(row.multiplier);
      T nll = loss.fixed + loss.varying[0];
      if (loss.degrees > 0)
        nll += loss.squares[0] * precision - T(loss.degrees / 2) * log(precision);
      if (formula_.by_scalars() && row.sample_size > 0)
        nll += formula_.from_scalars(schedules, row, predicted_[i]);
      if (series_.bias_correction) nll += loss.bias[0] / precision;
      term.nll.push_back(nll);
      if (!ledger.reporting()) continue;
      term.sample_size.push_back(precision * T(row.sample_size));
      for (std::size_t k = 0; k < row.observed.size(); ++k)
        term.predicted.push_back(predicted_[i][k]);
    }
  }

 private:
  // The multiplier m that minimises squares x m - degrees / 2 x log(m) + bias / m over the series.
  T best_precision() const {
    T squares(0);
    T bias(0);
    double degrees = 0;
    for (const CompositionLoss<V>& loss : losses_) {
      squares += loss.squares[0], bias += loss.bias[0], degrees += loss.degrees;
    }
    if (!series_.bias_correction) return T(degrees / 2) / squares;
    return (T(degrees / 4) + sqrt(T(square(degrees / 4)) + squares * bias)) / squares;
  }

  const CompositionSeries& series_;
  CompositionFormula<V> formula_;
  std::vector<V> predicted_;
  std::vector<CompositionLoss<V>> losses_;
};

}  // namespace gmacs
