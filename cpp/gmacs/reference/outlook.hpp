// The stock under average conditions: in equilibrium, or one year on, at any fishing mortality.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "gmacs/reference/history.hpp"

namespace gmacs {

template <class T>
struct Outcome {
  T spawning_biomass;
  std::vector<T> dead;  // weight, by fleet
  std::vector<T> retained;
  std::vector<T> discarded;
  Numbers<Vector<T>> numbers;  // at the end of the year
};

// What the outlook takes from the assessment.
template <class T>
struct Baseline {
  std::vector<T> rates;     // mean fishing mortality, by fleet
  std::vector<T> recruits;  // mean, by stream
  T spawning_biomass;       // mean over the recruitment years
  Numbers<Vector<T>> numbers;
};

template <class V, class T = typename V::Scalar>
Baseline<T> baseline(Schedules<T>& schedules, const Conditions& conditions) {
  const Model& model = schedules.model();
  Operands<V> operands(schedules);
  const Trajectory<V> years = run_dynamics(operands, SpawnerEffect<V>(schedules), true);
  const auto mean = [&years](const Indices& over, auto quantity) {
    V sum;
    for (const int y : over)
      sum = add_scaled(sum, 1.0 / static_cast<double>(over.size()), quantity(years.at(y)));
    return sum;
  };
  std::vector<V> means{mean(conditions.recruitment_years,
                            [](const auto& year) { return all_areas(year.spawning_biomass); })};
  for (int fleet = 0; fleet < model.fleets; ++fleet) {
    means.push_back(
        mean(conditions.fishing_years, [&](const auto& year) { return yearly_rate(year, fleet); }));
  }
  for (std::size_t stream = 0; stream < model.stream_areas.size(); ++stream) {
    means.push_back(mean(conditions.recruitment_years,
                         [&](const auto& year) { return year.recruits.at(stream); }));
  }
  Numbers<V> last = years.back().seasons[0].start;
  std::vector<V*> wanted;
  for (auto* group : {&means, &last}) {
    for (V& each : *group) wanted.push_back(&each);
  }
  V::resolve(wanted);

  Baseline<T> base{{}, {}, means[0][0], {}};
  // A closed fishery keeps a trace of fishing, so that it can still be scaled up to a target.
  const T trace(1e-10 /
                static_cast<double>(std::max<std::size_t>(conditions.fishing_years.size(), 1)));
  for (std::size_t k = 1; k < means.size(); ++k) {
    if (static_cast<int>(k) <= model.fleets) {
      base.rates.push_back(means[k][0] + trace);
    } else {
      base.recruits.push_back(means[k][0]);
    }
  }
  for (const V& category : last)
    base.numbers.push_back(converted<Vector<T>>(category, model.classes()));
  return base;
}

template <class T>
class Outlook {
 public:
  using V = Vector<T>;

  Outlook(Schedules<T>& schedules, const Conditions& conditions)
      : operands_(schedules), conditions_(conditions) {}

  Outcome<T> in_equilibrium(const std::vector<T>& rates, const std::vector<T>& recruits) {
    Seasons<V> seasons(operands_, as_vectors(rates));
    const Year& year = conditions_.equilibrium;
    const auto scale = [&](int stream) { return number<V>(recruits.at(stream)); };
    return run(seasons, year, equilibrium(operands_.model(), seasons, year, scale), recruits);
  }

  Outcome<T> next_year(Numbers<V> numbers, const std::vector<T>& rates,
                       const std::vector<T>& recruits) {
    require(numbers.size() == operands_.model().categories(), "numbers for the wrong categories");
    Seasons<V> seasons(operands_, as_vectors(rates));
    return run(seasons, conditions_.forecast, std::move(numbers), recruits);
  }

  // The directed fleets share one fishing mortality; the others fish as they did in the past.
  std::vector<T> rates_at(const Baseline<T>& base, const T& directed) const {
    std::vector<T> shares(conditions_.allocation.begin(), conditions_.allocation.end());
    for (std::size_t k = shares.size(); k < conditions_.directed.size(); ++k) {
      shares.push_back(base.rates.at(conditions_.directed[k]));
    }
    const T scale = directed / total(shares);
    std::vector<T> rates = base.rates;
    for (std::size_t k = 0; k < shares.size(); ++k)
      rates.at(conditions_.directed.at(k)) = scale * shares[k];
    return rates;
  }

 private:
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
    Outcome<T> outcome{all_areas(record.spawning_biomass)[0], {}, {}, {}, std::move(numbers)};
    for (std::size_t fleet = 0; fleet < removals.dead.size(); ++fleet) {
      outcome.dead.push_back(removals.dead[fleet][0]);
      outcome.retained.push_back(removals.retained[fleet][0]);
      outcome.discarded.push_back(removals.discarded[fleet][0]);
    }
    return outcome;
  }

  Operands<V> operands_;
  const Conditions& conditions_;
};

// What the control rule is made of, given the directed fleets' total F_MSY and F_OFL. Those two
// are roots of equations in these quantities, so the caller can differentiate them implicitly.
//
// In order: unfished biomass, equilibrium biomass at F_MSY, mean past biomass, Tier 4's F_MSY,
// projected biomass at F_OFL, its retained catch; mean recruits by stream; then by fleet F_MSY,
// F_OFL and dead catch.
template <class T, class V = Vector<T>>
std::vector<T> control_rule_parts(const Model& model, const std::vector<T>& parameters,
                                  const T& f_msy, const T& f_ofl) {
  Schedules<T> schedules(model, parameters);
  const Conditions& conditions = model.conditions.at(0);
  const Baseline<T> base = baseline<V>(schedules, conditions);
  Outlook<T> outlook(schedules, conditions);
  const std::vector<T> at_msy = outlook.rates_at(base, f_msy);
  const std::vector<T> at_ofl = outlook.rates_at(base, f_ofl);
  const Outcome<T> next = outlook.next_year(base.numbers, at_ofl, base.recruits);
  const bool by_proxy = conditions.proxy_mortality != none;

  std::vector<T> parts{
      outlook.in_equilibrium(std::vector<T>(at_msy.size(), T(0)), base.recruits).spawning_biomass,
      by_proxy ? T(0) : outlook.in_equilibrium(at_msy, base.recruits).spawning_biomass,
      base.spawning_biomass,
      by_proxy ? schedules.curve(conditions.proxy_mortality).at(0) : T(0),
      next.spawning_biomass,
      total(next.retained)};
  for (const auto* group : {&base.recruits, &at_msy, &at_ofl, &next.dead}) {
    parts.insert(parts.end(), group->begin(), group->end());
  }
  return parts;
}

}  // namespace gmacs
