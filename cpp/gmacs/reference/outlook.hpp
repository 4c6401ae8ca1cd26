// The stock beyond the assessment: in equilibrium, or one year on, at any fishing mortality.
//
// Reference points, the OFL, equilibria and projections all fish in one way. Each fleet has a
// pattern, its mean fishing mortality by season and category, and a multiplier of that pattern.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "gmacs/reference/baseline.hpp"

namespace gmacs {

template <class T>
struct Outcome {
  std::vector<T> spawning_biomass;  // by area
  std::vector<T> dead;              // weight, by fleet
  std::vector<T> retained;
  std::vector<T> discarded;
  Numbers<Vector<T>> numbers;  // at the end of the year
  YearRecord<Vector<T>> record;
};

template <class T>
class Outlook {
 public:
  using V = Vector<T>;

  Outlook(Schedules<T>& schedules, const Conditions& conditions, Baseline<T> base)
      : operands_(schedules), conditions_(conditions), base_(std::move(base)) {}

  const Baseline<T>& base() const { return base_; }

  // Fishing mortality for each element of the pattern, in one of the future years.
  std::vector<T> rates(int future, const std::vector<T>& multipliers) {
    std::vector<T> found = changed(base_.pattern, conditions_.futures.at(future).rate_factors);
    for (std::size_t k = 0; k < found.size(); ++k) {
      found[k] *= multipliers.at(conditions_.pattern.at(k).fleet);
    }
    return found;
  }

  std::vector<T> mean_recruits(int future) {
    return changed(base_.recruits, conditions_.futures.at(future).recruit_factors);
  }

  // The directed fleets' yearly rate on the category that they fish most heavily together.
  T directed_rate(const std::vector<T>& rates) const {
    return yearly(conditions_.directed_rate, rates);
  }

  std::vector<T> fleet_rates(const std::vector<T>& rates) const {
    std::vector<T> found;
    found.reserve(conditions_.fleet_rates.size());
    for (const YearlyRate& fleet : conditions_.fleet_rates) found.push_back(yearly(fleet, rates));
    return found;
  }

  // The fleets' multipliers for a directed rate. Those of the other fleets are one.
  std::vector<T> multipliers_at(int future, const T& directed) {
    std::vector<T> multipliers(operands_.model().fleets, T(1));
    const std::vector<T> own = fleet_rates(rates(future, multipliers));
    for (std::size_t k = 0; k < conditions_.allocation.size(); ++k) {
      const int fleet = conditions_.directed.at(k);
      multipliers.at(fleet) = T(conditions_.allocation[k]) / own.at(fleet);
    }
    const T scale = directed / directed_rate(rates(future, multipliers));
    for (const int fleet : conditions_.directed) multipliers.at(fleet) *= scale;
    return multipliers;
  }

  Outcome<T> in_equilibrium(const std::vector<T>& multipliers, const std::vector<T>& recruits) {
    Seasons<V> seasons(operands_, as_vectors(rates(0, multipliers)));
    const Year& year = conditions_.equilibrium;
    const auto scale = [&](int stream) { return number<V>(recruits.at(stream)); };
    return run(seasons, year, equilibrium(operands_.model(), seasons, year, scale), recruits);
  }

  Outcome<T> next_year(int future, Numbers<V> numbers, const std::vector<T>& multipliers,
                       const std::vector<T>& recruits) {
    require(numbers.size() == operands_.model().categories(), "numbers for the wrong categories");
    Seasons<V> seasons(operands_, as_vectors(rates(future, multipliers)));
    return run(seasons, conditions_.futures.at(future).year, std::move(numbers), recruits);
  }

  // The weight that all fleets land in a year of equilibrium, by category and size.
  Numbers<V> landings(const Outcome<T>& outcome) {
    Numbers<V> landed(operands_.model().categories());
    for (const SeasonRecord<V>& season : outcome.record.seasons) {
      for (int c = 0; c < static_cast<int>(season.fates.size()); ++c) {
        const Fate<V>* fate = season.fate(c);
        for (std::size_t k = 0; fate != nullptr && k < fate->rates.size(); ++k) {
          const V kept = fate->rates[k] * operands_.curve(fate->mortality->gears[k].retained);
          const V& weight = operands_.curve(conditions_.equilibrium.weights.at(c));
          landed.at(c) = landed[c] + season.exposed_numbers(c) * kept * weight;
        }
      }
    }
    return landed;
  }

  Outcome<T> unfished() {
    return in_equilibrium(std::vector<T>(operands_.model().fleets, T(0)), base_.recruits);
  }

  // Tier 4's F_MSY: the spawners' yearly natural mortality times gamma, as a mean over categories
  // and sizes that is weighted by their spawning biomass in the unfished stock. Zero in Tier 3.
  T mortality_proxy(const Outcome<T>& unfished) {
    if (conditions_.first_class_mortality != none) {
      return operands_.curve(conditions_.first_class_mortality)[0];
    }
    const Year& year = conditions_.equilibrium;
    const Numbers<V> spawning =
        unfished.record.seasons.at(year.spawning_season).alive_at(year.spawning_timing);
    T deaths(0);
    for (const Share& share : conditions_.spawner_mortality) {
      deaths += dot(spawning.at(share.category), operands_.curve(share.curve))[0];
    }
    return deaths / total(unfished.spawning_biomass);
  }

 private:
  static T yearly(const YearlyRate& groups, const std::vector<T>& rates) {
    T most(0);
    for (const Indices& group : groups) {
      T sum(0);
      for (const int k : group) sum += rates.at(k);
      most = &group == groups.data() ? sum : larger(most, sum);
    }
    return most;
  }

  std::vector<T> changed(std::vector<T> means, const Indices& factors) {
    for (std::size_t k = 0; k < factors.size(); ++k) {
      means.at(k) *= operands_.scalars().value(factors[k]);
    }
    return means;
  }

  static std::vector<V> as_vectors(const std::vector<T>& numbers) {
    std::vector<V> vectors;
    vectors.reserve(numbers.size());
    for (const T& each : numbers) vectors.push_back(number<V>(each));
    return vectors;
  }

  Outcome<T> run(Seasons<V>& seasons, const Year& year, Numbers<V> numbers,
                 const std::vector<T>& recruits) {
    YearRecord<V> record;
    seasons.run(year, numbers, record, [&](int stream) { return number<V>(recruits.at(stream)); });
    const Removals<V> removals(operands_, year, record);
    std::vector<T> biomass = scalars(record.spawning_biomass);
    return {std::move(biomass),          scalars(removals.dead), scalars(removals.retained),
            scalars(removals.discarded), std::move(numbers),     std::move(record)};
  }

  Operands<V> operands_;
  const Conditions& conditions_;
  Baseline<T> base_;
};

// What the control rule is made of, given the directed fleets' yearly F_MSY and F_OFL. Those two
// are roots of equations in these quantities, so the caller can differentiate them implicitly.
template <class T, class V = Vector<T>>
Results<T> control_rule(const Model& model, const std::vector<T>& parameters, const T& f_msy,
                        const T& f_ofl) {
  Schedules<T> schedules(model, parameters);
  Operands<V> operands(schedules);
  const Conditions& conditions = model.conditions.at(0);
  const Trajectory<V> years = run_dynamics(operands, SpawnerEffect<V>(schedules), true);
  Outlook<T> outlook(schedules, conditions, baseline(operands, years, conditions));
  const Baseline<T>& base = outlook.base();

  const int coming = conditions.coming;
  const std::vector<T> at_msy = outlook.multipliers_at(0, f_msy);
  const std::vector<T> at_ofl = outlook.multipliers_at(coming, f_ofl);
  const Outcome<T> unfished = outlook.unfished();
  const Outcome<T> next =
      outlook.next_year(coming, base.numbers, at_ofl, outlook.mean_recruits(coming));
  const bool by_proxy =
      conditions.first_class_mortality != none || !conditions.spawner_mortality.empty();
  const T b_msy = by_proxy ? base.spawning_biomass
                           : total(outlook.in_equilibrium(at_msy, base.recruits).spawning_biomass);
  return {{"unfished_ssb", {total(unfished.spawning_biomass)}},
          {"bmsy", {b_msy}},
          {"mortality_proxy", {outlook.mortality_proxy(unfished)}},
          {"projected_ssb", {total(next.spawning_biomass)}},
          {"retained_ofl", {total(next.retained)}},
          {"fmsy", {f_msy}},
          {"fofl", {f_ofl}},
          {"recruits_by_stream", base.recruits},
          {"fmsy_by_fleet", outlook.fleet_rates(outlook.rates(0, at_msy))},
          {"fofl_by_fleet", outlook.fleet_rates(outlook.rates(coming, at_ofl))},
          {"ofl_by_fleet", next.dead}};
}

}  // namespace gmacs
