// Every term of the objective that depends on the population.
#pragma once

#include <vector>

#include "gmacs/observations/amounts.hpp"
#include "gmacs/observations/compositions.hpp"
#include "gmacs/observations/measures.hpp"
#include "gmacs/observations/priors.hpp"
#include "gmacs/observations/tags.hpp"

namespace gmacs {

template <class V>
class Predictions {
 public:
  using T = typename V::Scalar;

  Predictions(Operands<V>& operands, const SpawnerEffect<V>& spawners, const Trajectory<V>& years,
              const Ledger<T>& ledger) {
    const Model& model = operands.model();
    for (const AmountSeries& series : model.amounts) {
      if (ledger.wants(series.term)) amounts_.emplace_back(operands, years, series);
    }
    for (const CompositionSeries& series : model.compositions) {
      if (ledger.wants(series.term)) compositions_.emplace_back(operands, years, series);
    }
    for (const SizeTagSeries& series : model.size_tags) {
      if (ledger.wants(series.term)) recaptures_.emplace_back(operands, series);
    }
    for (const AreaRelease& release : model.area_tags) {
      if (ledger.wants(release.term)) recaptures_.emplace_back(operands, years, release);
    }
    for (const RecruitmentPenalty& penalty : model.recruitment_penalties) {
      recruitment_.emplace_back(spawners, years, penalty);
    }
    for (const MeasuredTerm& prior : model.quantities.terms) {
      if (ledger.wants(prior.term)) quantity_priors_.emplace_back(operands, years, prior);
    }
    for (const Prior& prior : model.priors) {
      if (prior.kind == "total" && ledger.wants(prior.term)) totals_.emplace_back(operands, prior);
    }
    for (const YearRecord<V>& year : years) shortfall_ = shortfall_ + year.shortfall;
  }

  void enter(Schedules<T>& schedules, Ledger<T>& ledger) {
    std::vector<V*> wanted{&shortfall_};
    for_each([&](auto& likelihood) { likelihood.needs(wanted, ledger.reporting()); });
    V::resolve(wanted);
    for_each([&](auto& likelihood) { likelihood.enter(schedules, ledger); });
    const int term = schedules.model().shortfall_term;
    if (term != none) ledger[term].nll.push_back(shortfall_[0]);
  }

 private:
  template <class Action>
  void for_each(Action action) {
    for (auto& likelihood : amounts_) action(likelihood);
    for (auto& likelihood : compositions_) action(likelihood);
    for (auto& likelihood : recaptures_) action(likelihood);
    for (auto& likelihood : recruitment_) action(likelihood);
    for (auto& prior : quantity_priors_) action(prior);
    for (auto& prior : totals_) action(prior);
  }

  std::vector<AmountLikelihood<V>> amounts_;
  std::vector<CompositionLikelihood<V>> compositions_;
  std::vector<RecaptureLikelihood<V>> recaptures_;
  std::vector<RecruitmentLikelihood<V>> recruitment_;
  std::vector<QuantityPrior<V>> quantity_priors_;
  std::vector<CurveTotal<V>> totals_;
  V shortfall_;
};

}  // namespace gmacs
