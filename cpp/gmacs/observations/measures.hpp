// The values of named quantities, in the model's years or in one that is projected.
#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <utility>
#include <vector>

#include "gmacs/observations/amounts.hpp"

namespace gmacs {

template <class V>
struct ProjectedYear {
  const YearRecord<V>* record = nullptr;
  double year = 0;
};

// Computes the wanted measures and those that they are made of, and no others. Like a likelihood,
// it works in two stages: sums over sizes as vector steps, and then formulas of their results.
template <class V>
class Measures {
 public:
  using T = typename V::Scalar;

  Measures(Operands<V>& operands, const Trajectory<V>& years, Indices wanted,
           ProjectedYear<V> projected = {})
      : all_(operands.model().quantities.measures),
        wanted_(std::move(wanted)),
        projected_(projected) {
    for (Indices waiting = wanted_; !waiting.empty();) {
      const int index = waiting.back();
      waiting.pop_back();
      if (!sums_.try_emplace(index).second) continue;
      const Measure& measure = all_.at(index);
      for (const Indices& input : measure.inputs) {
        waiting.insert(waiting.end(), input.begin(), input.end());
      }
      if (measure.kind == "analytic_catchability") {
        indices_.try_emplace(measure.source, operands, years, series(operands.model(), measure));
      } else if (measure.kind != "value" && measure.kind != "formula" && measure.kind != "year") {
        require(measure.year != none || projected.record != nullptr, "no year is being projected");
        const YearRecord<V>& year =
            measure.year == none ? *projected.record : years.at(measure.year);
        sums_[index] = summed(operands, year, measure);
      }
    }
  }

  void needs(std::vector<V*>& wanted) {
    for (auto& entry : sums_) wanted.push_back(&entry.second);
    for (auto& entry : indices_) entry.second.needs(wanted, false);
  }

  // Of the wanted measures, once what they need is resolved. Inputs come before their formulas.
  std::vector<T> values(Schedules<T>& schedules) const {
    std::map<int, T> known;
    const auto listed = [&known](const Indices& indices) {
      std::vector<T> found;
      found.reserve(indices.size());
      for (const int index : indices) found.push_back(known.at(index));
      return found;
    };
    for (const auto& [index, sum] : sums_) {
      const Measure& measure = all_[index];
      if (measure.kind == "formula") {
        std::vector<std::vector<T>> inputs;
        inputs.reserve(measure.inputs.size());
        for (const Indices& input : measure.inputs) inputs.push_back(listed(input));
        known[index] = evaluate_formula(measure.formula, inputs).at(0);
      } else if (measure.kind == "value") {
        known[index] = schedules.value(measure.source);
      } else if (measure.kind == "year") {
        known[index] = T(projected_.year);
      } else if (measure.kind == "analytic_catchability") {
        known[index] = analytic_catchability(schedules, measure);
      } else {
        known[index] = sum[0];
      }
    }
    return listed(wanted_);
  }

 private:
  static bool among(const Indices& indices, int index) {
    return std::find(indices.begin(), indices.end(), index) != indices.end();
  }

  static const AmountSeries& series(const Model& model, const Measure& measure) {
    const auto found = std::find_if(model.amounts.begin(), model.amounts.end(),
                                    [&](const auto& each) { return each.term == measure.source; });
    require(found != model.amounts.end() && !found->rows.empty(), "no such index");
    return *found;
  }

  static V summed(Operands<V>& operands, const YearRecord<V>& year, const Measure& measure) {
    if (measure.kind == "spawning_biomass" || measure.kind == "recruits") {
      V whole;
      for (const V& part : measure.kind == "recruits" ? year.recruits : year.spawning_biomass) {
        whole = whole + part;
      }
      return whole;
    }
    if (measure.kind != "present") return removed(operands, year, measure);
    const SeasonRecord<V>& season = year.seasons.at(measure.seasons.at(0));
    Pairs<V> pairs;
    for (const Share& share : measure.shares) {
      pairs.emplace_back(present(season, share, measure.timing), operands.curve(share.curve));
    }
    return V::dots(std::move(pairs));
  }

  // The catch equation, summed over sizes: rate x exposed numbers x the gear's curve x the share's.
  static V removed(Operands<V>& operands, const YearRecord<V>& year, const Measure& measure) {
    const int Gear::* const part = measure.kind == "dead"       ? &Gear::killed
                                   : measure.kind == "retained" ? &Gear::retained
                                                                : &Gear::discarded;
    if (part == &Gear::discarded && measure.kind != "discarded") unknown("measure", measure.kind);
    Pairs<V> pairs;
    for (const int s : measure.seasons) {
      const SeasonRecord<V>& season = year.seasons.at(s);
      for (const Share& share : measure.shares) {
        const Fate<V>* fate = season.fate(share.category);
        Pairs<V> gears;
        for (std::size_t k = 0; fate != nullptr && k < fate->rates.size(); ++k) {
          const Gear& gear = fate->mortality->gears[k];
          if (among(measure.fleets, gear.fleet)) {
            gears.emplace_back(fate->rates[k], operands.curve(gear.*part));
          }
        }
        if (gears.empty()) continue;
        pairs.emplace_back(season.exposed_numbers(share.category) * operands.curve(share.curve),
                           V::products(std::move(gears)));
      }
    }
    return V::dots(std::move(pairs));
  }

  // The index's own likelihood finds it, as a factor of any catchability that the index is given.
  T analytic_catchability(Schedules<T>& schedules, const Measure& measure) const {
    Ledger<T> ledger(schedules, false);
    indices_.at(measure.source).enter(schedules, ledger);
    const int given = series(schedules.model(), measure).rows[0].catchability;
    return ledger[measure.source].catchability.at(0) / schedules.value_or(given, 1);
  }

  const std::vector<Measure>& all_;
  Indices wanted_;
  ProjectedYear<V> projected_;
  std::map<int, V> sums_;  // an entry for every measure that is needed; empty unless it is a sum
  std::map<int, AmountLikelihood<V>> indices_;
};

// Both stages at once, where nothing else is wanted of the vector steps.
template <class V, class T = typename V::Scalar>
std::vector<T> measured(Operands<V>& operands, const Trajectory<V>& years, const Indices& wanted,
                        ProjectedYear<V> projected = {}) {
  Measures<V> measures(operands, years, wanted, projected);
  std::vector<V*> sums;
  measures.needs(sums);
  V::resolve(sums);
  return measures.values(operands.scalars());
}

// A prior or penalty on quantities.
template <class V>
class QuantityPrior {
 public:
  using T = typename V::Scalar;

  QuantityPrior(Operands<V>& operands, const Trajectory<V>& years, const MeasuredTerm& prior)
      : term_(prior.term), nll_(operands, years, {prior.measure}) {}

  void needs(std::vector<V*>& wanted, bool /*reporting*/) { nll_.needs(wanted); }

  void enter(Schedules<T>& schedules, Ledger<T>& ledger) const {
    ledger[term_].nll = nll_.values(schedules);
  }

 private:
  int term_;
  Measures<V> nll_;
};

}  // namespace gmacs
